#include "coordinator/sweep/pool.h"

#include <errno.h>
#include <limits.h>
#include <poll.h>
#include <sched.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

#include "common/clock.h"
#include "common/interrupt.h"
#include "coordinator/engines/forked.h"
#include "coordinator/sweep/runner.h"

/* All workers write to one pipe, in which a write of this many rows is never split. */
enum { ROWS_PER_WRITE = PIPE_BUF / sizeof(dds_row_t), WATCH_INTERVAL_MS = 100 };

/* A worker holds rows back for about this long, which is also all that a kill can cost. */
static const double write_interval_s = 0.05;

/* Memory that the workers and their parent share. */
typedef struct {
    atomic_size_t next_task;
    atomic_size_t syntheses;
    dds_warnings_t warnings;
    dds_error_t errors[]; /* one for each worker */
} shared_t;

typedef struct {
    const dds_batch_t *batch;
    dds_cache_t *cache;
    shared_t *shared;
    size_t size;
    pid_t *pids; /* 0 for one that is not running */
    int reading, writing;
} workers_t;

/* A worker. */

/* Takes the tasks that share the next synthesis; toward the end fewer, so that all finish at once,
 * at the price of a few repeated syntheses.
 */
static bool claim(const workers_t *workers, size_t *first, size_t *end)
{
    const dds_batch_t *batch = workers->batch;
    *first = atomic_load(&workers->shared->next_task);
    do {
        if (*first == batch->task_count)
            return false;
        const size_t limit = *first + (batch->task_count - *first - 1) / workers->size + 1;
        const dds_task_t head = batch->tasks[*first];
        *end = *first + 1;
        while (*end < limit && batch->tasks[*end].seed == head.seed &&
               batch->cells[batch->tasks[*end].cell].gains_class ==
                   batch->cells[head.cell].gains_class)
            ++*end;
    } while (!atomic_compare_exchange_weak(&workers->shared->next_task, first, *end));
    return true;
}

typedef struct {
    dds_row_t rows[ROWS_PER_WRITE];
    size_t count;
    double sent_s;
} outbox_t;

static dds_status_t send_rows(const workers_t *workers, outbox_t *outbox, dds_error_t *error)
{
    while (write(workers->writing, outbox->rows, outbox->count * sizeof *outbox->rows) < 0)
        if (errno != EINTR)
            return dds_fail(error, DDS_FAILED, "a sweep's worker cannot report: %s",
                            strerror(errno));
    outbox->count = 0;
    outbox->sent_s = dds_clock_s();
    return DDS_OK;
}

static dds_status_t work(const workers_t *workers, dds_runner_t *runner, dds_error_t *error)
{
    outbox_t outbox = {0};
    for (size_t task, end; claim(workers, &task, &end);)
        while (task < end) {
            size_t count = end - task;
            DDS_TRY(dds_runner_run(runner, &workers->batch->tasks[task], &count,
                                   &outbox.rows[outbox.count],
                                   task == 0 ? &workers->shared->warnings : NULL, error));
            task += count;
            outbox.count += count;
            if (outbox.count + DDS_MOST_RUNS_AT_ONCE > ROWS_PER_WRITE ||
                dds_clock_s() - outbox.sent_s > write_interval_s)
                DDS_TRY(send_rows(workers, &outbox, error));
        }
    return send_rows(workers, &outbox, error);
}

static _Noreturn void become_worker(workers_t *workers, size_t index, pid_t parent)
{
    dds_become_worker(parent, workers->writing);
    workers->writing = STDOUT_FILENO;

    dds_runner_t runner = {.batch = workers->batch, .cache = workers->cache};
    dds_error_t error;
    const dds_status_t status = work(workers, &runner, &error);
    if (status != DDS_OK)
        workers->shared->errors[index] = error;
    atomic_fetch_add(&workers->shared->syntheses, runner.syntheses);
    _exit((int)status);
}

/* The parent. */

static dds_status_t fail_to_start(dds_error_t *error)
{
    return dds_fail(error, DDS_FAILED, "cannot start the sweep's workers: %s; try a lower --jobs",
                    strerror(errno));
}

static dds_status_t start_workers(workers_t *workers, dds_error_t *error)
{
    const pid_t parent = getpid();
    signal(SIGCHLD, SIG_DFL); /* if it came ignored, exit codes would be lost */
    for (size_t i = 0; i < workers->size; i++) {
        const pid_t pid = fork();
        if (pid == 0)
            become_worker(workers, i, parent);
        if (pid < 0)
            return fail_to_start(error);
        workers->pids[i] = pid;
    }
    return DDS_OK;
}

/* Reaps the workers that have ended, and fails if one of them did. */
static dds_status_t reap_workers(workers_t *workers, int wait_options, dds_error_t *error)
{
    for (size_t i = 0; i < workers->size; i++) {
        const pid_t pid = workers->pids[i];
        int ending = 0;
        if (pid == 0 || waitpid(pid, &ending, wait_options) != pid)
            continue;
        workers->pids[i] = 0;
        if (ending == 0)
            continue;
        DDS_TRY(dds_interrupt_check(error)); /* a signal to the whole group is no failure */
        if (workers->shared->errors[i].status != DDS_OK) {
            *error = workers->shared->errors[i];
            return error->status;
        }
        if (WIFSIGNALED(ending))
            return dds_fail(error, DDS_FAILED,
                            "sweep worker %zu (process %d) died of signal %d (%s)", i + 1, (int)pid,
                            WTERMSIG(ending), strsignal(WTERMSIG(ending)));
        return dds_fail(error, DDS_FAILED, "sweep worker %zu (process %d) ended with exit code %d",
                        i + 1, (int)pid, WEXITSTATUS(ending));
    }
    return DDS_OK;
}

/* Passes on rows until the last worker has closed the pipe. */
static dds_status_t gather(workers_t *workers, dds_row_sink_t *sink, dds_error_t *error)
{
    dds_row_t rows[4 * ROWS_PER_WRITE];
    for (double watched_s = dds_clock_s();;) {
        struct pollfd pipe_end = {.fd = workers->reading, .events = POLLIN};
        if (poll(&pipe_end, 1, WATCH_INTERVAL_MS) > 0) {
            const ssize_t bytes = read(workers->reading, rows, sizeof rows);
            if (bytes == 0)
                break;
            if (bytes > 0)
                DDS_TRY(sink->take(sink, rows, (size_t)bytes / sizeof *rows, error));
        }
        DDS_TRY(dds_interrupt_check(error));

        /* The pipe stays open while any worker lives, so it does not tell of one that died. */
        if (dds_clock_s() - watched_s > 1e-3 * WATCH_INTERVAL_MS) {
            DDS_TRY(reap_workers(workers, WNOHANG, error));
            watched_s = dds_clock_s();
        }
    }
    DDS_TRY(reap_workers(workers, 0, error));
    return dds_interrupt_check(error);
}

static void end_workers(const workers_t *workers)
{
    for (size_t i = 0; i < workers->size; i++)
        if (workers->pids[i] > 0)
            kill(workers->pids[i], SIGKILL);
    for (size_t i = 0; i < workers->size; i++)
        while (workers->pids[i] > 0 && waitpid(workers->pids[i], NULL, 0) < 0 && errno == EINTR)
            continue;
}

static dds_status_t run_workers(workers_t *workers, dds_row_sink_t *sink, dds_error_t *error)
{
    int ends[2];
    if (pipe(ends) != 0)
        return fail_to_start(error);
    workers->reading = ends[0];
    workers->writing = ends[1];
    workers->pids = dds_alloc(workers->size, sizeof *workers->pids);

    dds_status_t status = start_workers(workers, error);
    close(workers->writing);
    if (status == DDS_OK)
        status = gather(workers, sink, error);
    end_workers(workers);
    close(workers->reading);
    dds_free(workers->pids);
    return status;
}

static size_t usable_cores(void)
{
    cpu_set_t cores;
    if (sched_getaffinity(0, sizeof cores, &cores) != 0)
        return DDS_MAX_SWEEP_JOBS; /* it fails only where there are more than the set holds */
    return (size_t)CPU_COUNT(&cores);
}

dds_status_t dds_pool_run(dds_pool_t *pool, const dds_batch_t *batch, dds_error_t *error)
{
    const size_t jobs = pool->jobs > 0 ? (size_t)pool->jobs : usable_cores();
    workers_t workers = {.batch = batch,
                         .cache = pool->cache,
                         .size = jobs < batch->task_count ? jobs : batch->task_count};
    const size_t bytes = sizeof *workers.shared + workers.size * sizeof *workers.shared->errors;
    workers.shared = mmap(NULL, bytes, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    if (workers.shared == MAP_FAILED)
        return fail_to_start(error);

    const dds_status_t status = run_workers(&workers, pool->sink, error);
    pool->syntheses += atomic_load(&workers.shared->syntheses);
    const dds_warnings_t *found = &workers.shared->warnings;
    for (size_t i = 0; i < found->count && i < DDS_KEPT_WARNINGS; i++)
        dds_warn(pool->warnings, "%s", found->messages[i]);
    munmap(workers.shared, bytes);
    return status;
}
