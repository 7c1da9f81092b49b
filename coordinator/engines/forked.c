#include "coordinator/engines/forked.h"

#include <dirent.h>
#include <poll.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include "coordinator/files/text.h"

/* Multiplications that take a tenth of a second or so, beside which a fork costs little. */
#define LONG_WORK 2e8

enum { CUBES_PER_DESIGN = 200, POLL_MS = 10 };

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

static bool may_take_long(const dds_samples_t *samples, double n0)
{
    const double width = (double)dds_sample_width(samples), size = samples->n + samples->m;
    return (double)samples->count * width * width + (CUBES_PER_DESIGN + n0) * size * size * size >
           LONG_WORK;
}

/* In memory that the worker shares with its parent. */
typedef struct {
    bool complete;
    dds_error_t error; /* DDS_OK after a success */
    dds_member_design_t design;
    double values[];
} answer_t;

/* Returns once the worker is gone, which closes its end of the pipe, or the engine has failed. */
static dds_status_t await_worker(dds_engine_t *engine, pid_t worker, int pipe_end,
                                 dds_error_t *error)
{
    dds_status_t status = DDS_OK;
    for (bool gone = false; status == DDS_OK && !gone;) {
        gone = poll(&(struct pollfd){.fd = pipe_end, .events = POLLIN}, 1, POLL_MS) > 0;

        /* A signal to the whole job ends the worker too, and is then the cause. */
        status = engine->poll_events(engine, error);
    }

    /* The engine, which reaps every child, may have reaped this one. */
    if (waitpid(worker, NULL, WNOHANG) == 0) {
        (void)kill(worker, SIGKILL);
        (void)waitpid(worker, NULL, 0);
    }
    return status;
}

static dds_status_t take_answer(const answer_t *answer, const dds_member_t *member,
                                dds_member_design_t *design, dds_error_t *error)
{
    if (!answer->complete)
        return dds_fail(error, DDS_FAILED,
                        "%s %s: the process that computed its gains was killed. If memory ran out, "
                        "use fewer samples",
                        member->leader ? "leader" : "follower", DDS_QUOTE(member->name));
    design->evidence = answer->design.evidence;
    memcpy(design->gains.values, answer->values,
           dds_gain_list(&design->gains).length * sizeof(double));
    return (*error = answer->error).status;
}

dds_status_t dds_design_polling(dds_arena_t *arena, dds_engine_t *engine, const dds_model_t *model,
                                int32_t agent, const dds_exosystem_t *exosystem,
                                const dds_samples_t *samples, dds_member_design_t *design,
                                dds_error_t *error)
{
    design->gains = dds_gains_new(arena, &model->agents[agent], exosystem, samples);
    int ends[2];
    if (!may_take_long(samples, exosystem->n0) || pipe(ends) != 0)
        return dds_design_member(model, agent, exosystem, samples, design, error);

    const size_t bytes = sizeof(answer_t) + dds_gain_list(&design->gains).length * sizeof(double);
    answer_t *answer = mmap(NULL, bytes, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    const pid_t parent = getpid(), worker = answer == MAP_FAILED ? -1 : fork();
    if (worker == 0) {
        dds_become_worker(parent, ends[1]);
        answer->design.gains =
            (dds_gains_t){design->gains.law, design->gains.shape, answer->values};
        answer->error.status =
            dds_design_member(model, agent, exosystem, samples, &answer->design, &answer->error);
        answer->complete = true;
        _exit(DDS_OK);
    }
    (void)close(ends[1]);
    dds_status_t status = worker < 0
                              ? dds_design_member(model, agent, exosystem, samples, design, error)
                              : await_worker(engine, worker, ends[0], error);
    if (worker > 0 && status == DDS_OK)
        status = take_answer(answer, &model->agents[agent], design, error);
    (void)close(ends[0]);
    if (answer != MAP_FAILED)
        (void)munmap(answer, bytes);
    return status;
}
