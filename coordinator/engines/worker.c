#include "coordinator/engines/worker.h"

#include <dirent.h>
#include <poll.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

/* Multiplications that take a tenth of a second or so, beside which a fork costs little. */
#define LONG_WORK 2e8

enum { CUBES_PER_DESIGN = 200, ATTEND_MS = 10 };

/* As closefrom, which glibc has only from 2.34. The first close makes room for the listing. */
static void close_from(int first)
{
    (void)close(first);
    DIR *files = opendir("/proc/self/fd");
    if (!files)
        return;
    for (const struct dirent *entry; (entry = readdir(files));) {
        const int file = (int)strtol(entry->d_name, NULL, 10);
        if (file >= first && file != dirfd(files))
            (void)close(file);
    }
    (void)closedir(files);
}

void dds_become_worker(pid_t parent, int pipe_end)
{
    (void)signal(SIGINT, SIG_IGN);
    (void)signal(SIGHUP, SIG_IGN);
    (void)signal(SIGTERM, SIG_DFL);
    if (prctl(PR_SET_PDEATHSIG, SIGKILL) != 0 || getppid() != parent ||
        dup2(pipe_end, STDOUT_FILENO) < 0)
        _exit(DDS_FAILED);

    /* So the parent's file locks and connections end with the parent. */
    close_from(STDERR_FILENO + 1);
}

static bool may_take_long(const dds_synthesis_t *job)
{
    const double width = (double)dds_sample_width(job->samples);
    const double size = job->samples->n + job->samples->m, n0 = job->exosystem->n0;
    return (double)job->samples->count * width * width +
               (CUBES_PER_DESIGN + n0) * size * size * size >
           LONG_WORK;
}

static void synthesize(const dds_synthesis_t *job, dds_answer_t *answer)
{
    answer->status = dds_synthesize(job->samples, job->exosystem, job->settings, job->K, job->Pi,
                                    job->Gamma, &answer->evidence, &answer->error);
}

static size_t gain_bytes(const dds_synthesis_t *job)
{
    const size_t m = (size_t)job->samples->m, n0 = (size_t)job->exosystem->n0;
    return (size_t)(job->Gamma + m * n0 - job->K) * sizeof(double);
}

static _Noreturn void work(const dds_synthesis_t *job)
{
    dds_answer_t answer = {0};
    synthesize(job, &answer);

    /* A stream of its own, since stdout may hold what the parent has yet to print. */
    FILE *out = fdopen(STDOUT_FILENO, "w");
    const bool sent = out && fwrite(&answer, sizeof answer, 1, out) == 1 &&
                      fwrite(job->K, gain_bytes(job), 1, out) == 1 && fflush(out) == 0;
    _exit(sent ? DDS_OK : DDS_FAILED);
}

/* `ended` tells that the worker has gone without its answer. */
static dds_status_t receive(dds_engine_t *engine, int pipe_end, void *bytes, size_t length,
                            bool *ended, dds_error_t *error)
{
    for (size_t done = 0; done < length;) {
        DDS_TRY(engine->attend(engine, error));
        if (poll(&(struct pollfd){.fd = pipe_end, .events = POLLIN}, 1, ATTEND_MS) <= 0)
            continue;
        const ssize_t count = read(pipe_end, (char *)bytes + done, length - done);
        if ((*ended = count <= 0))
            return DDS_FAILED;
        done += (size_t)count;
    }
    return DDS_OK;
}

static dds_status_t await_answer(dds_engine_t *engine, const dds_synthesis_t *job, int pipe_end,
                                 dds_answer_t *answer, dds_error_t *error)
{
    bool ended = false;
    dds_status_t status = receive(engine, pipe_end, answer, sizeof *answer, &ended, error);
    if (status == DDS_OK)
        status = receive(engine, pipe_end, job->K, gain_bytes(job), &ended, error);
    if (!ended)
        return status;

    /* A signal to the whole job ends the worker too, and is then the cause. */
    DDS_TRY(engine->attend(engine, error));
    answer->status = dds_fail(&answer->error, DDS_FAILED,
                              "the process that computed its gains was killed. If memory ran out, "
                              "use fewer samples");
    return DDS_OK;
}

dds_status_t dds_synthesize_attended(dds_engine_t *engine, const dds_synthesis_t *job,
                                     dds_answer_t *answer, dds_error_t *error)
{
    int ends[2];
    const pid_t parent = getpid();
    pid_t worker = -1;
    if (engine && may_take_long(job) && pipe(ends) == 0) {
        if ((worker = fork()) == 0) {
            dds_become_worker(parent, ends[1]);
            work(job);
        }
        (void)close(ends[1]);
        if (worker < 0)
            (void)close(ends[0]);
    }
    if (worker < 0) {
        synthesize(job, answer);
        return DDS_OK;
    }

    const dds_status_t status = await_answer(engine, job, ends[0], answer, error);
    (void)close(ends[0]);

    /* The engine, which buries every child, may have buried this one. */
    if (waitpid(worker, NULL, WNOHANG) == 0) {
        (void)kill(worker, SIGKILL);
        (void)waitpid(worker, NULL, 0);
    }
    return status;
}
