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
} board_t;

typedef struct {
    const dds_batch_t *batch;
    dds_shelf_t *shelf;
    board_t *board;
    size_t workers;
    pid_t *pids; /* 0 for one that is not running */
    int reading, writing;
} crew_t;

/* A worker. */

/* Takes the tasks that share the next synthesis; toward the end fewer, so that all finish at once.
 */
static bool claim(const crew_t *crew, size_t *first, size_t *end)
{
    const dds_batch_t *batch = crew->batch;
    *first = atomic_load(&crew->board->next_task);
    do {
        if (*first == batch->task_count)
            return false;
        const size_t limit = *first + (batch->task_count - *first - 1) / crew->workers + 1;
        const dds_task_t lead = batch->tasks[*first];
        *end = *first + 1;
        while (*end < limit && batch->tasks[*end].seed == lead.seed &&
               batch->cells[batch->tasks[*end].cell].members_class ==
                   batch->cells[lead.cell].members_class)
            ++*end;
    } while (!atomic_compare_exchange_weak(&crew->board->next_task, first, *end));
    return true;
}

typedef struct {
    dds_row_t rows[ROWS_PER_WRITE];
    size_t count;
    double sent_s;
} outbox_t;

static dds_status_t send_rows(const crew_t *crew, outbox_t *outbox, dds_error_t *error)
{
    while (write(crew->writing, outbox->rows, outbox->count * sizeof *outbox->rows) < 0)
        if (errno != EINTR)
            return dds_fail(error, DDS_FAILED, "a sweep's worker cannot report: %s",
                            strerror(errno));
    outbox->count = 0;
    outbox->sent_s = dds_clock_s();
    return DDS_OK;
}

static dds_status_t work(const crew_t *crew, dds_runner_t *runner, dds_error_t *error)
{
    outbox_t outbox = {0};
    for (size_t task, end; claim(crew, &task, &end);)
        while (task < end) {
            size_t count = end - task;
            DDS_TRY(dds_runner_run(runner, &crew->batch->tasks[task], &count,
                                   &outbox.rows[outbox.count],
                                   task == 0 ? &crew->board->warnings : NULL, error));
            task += count;
            outbox.count += count;
            if (outbox.count + DDS_MOST_RUNS_AT_ONCE > ROWS_PER_WRITE ||
                dds_clock_s() - outbox.sent_s > write_interval_s)
                DDS_TRY(send_rows(crew, &outbox, error));
        }
    return send_rows(crew, &outbox, error);
}

static _Noreturn void become_worker(crew_t *crew, size_t index, pid_t parent)
{
    dds_become_worker(parent, crew->writing);
    crew->writing = STDOUT_FILENO;

    dds_runner_t runner = {.batch = crew->batch, .shelf = crew->shelf};
    dds_error_t error;
    const dds_status_t status = work(crew, &runner, &error);
    if (status != DDS_OK)
        crew->board->errors[index] = error;
    atomic_fetch_add(&crew->board->syntheses, runner.syntheses);
    _exit((int)status);
}

/* The parent. */

static dds_status_t fail_to_start(dds_error_t *error)
{
    return dds_fail(error, DDS_FAILED, "cannot start the sweep's workers: %s; try a lower --jobs",
                    strerror(errno));
}

static dds_status_t start_workers(crew_t *crew, dds_error_t *error)
{
    const pid_t parent = getpid();
    signal(SIGCHLD, SIG_DFL); /* if it came ignored, exit codes would be lost */
    for (size_t i = 0; i < crew->workers; i++) {
        const pid_t pid = fork();
        if (pid == 0)
            become_worker(crew, i, parent);
        if (pid < 0)
            return fail_to_start(error);
        crew->pids[i] = pid;
    }
    return DDS_OK;
}

/* Buries the workers that have ended, and fails if one of them did. */
static dds_status_t bury_workers(crew_t *crew, int wait_options, dds_error_t *error)
{
    for (size_t i = 0; i < crew->workers; i++) {
        const pid_t pid = crew->pids[i];
        int ending = 0;
        if (pid == 0 || waitpid(pid, &ending, wait_options) != pid)
            continue;
        crew->pids[i] = 0;
        if (ending == 0)
            continue;
        DDS_TRY(dds_interrupt_check(error)); /* a signal to the whole group is no failure */
        if (crew->board->errors[i].status != DDS_OK) {
            *error = crew->board->errors[i];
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
static dds_status_t gather(crew_t *crew, dds_row_sink_t *sink, dds_error_t *error)
{
    dds_row_t rows[4 * ROWS_PER_WRITE];
    for (double watched_s = dds_clock_s();;) {
        struct pollfd pipe_end = {.fd = crew->reading, .events = POLLIN};
        if (poll(&pipe_end, 1, WATCH_INTERVAL_MS) > 0) {
            const ssize_t bytes = read(crew->reading, rows, sizeof rows);
            if (bytes == 0)
                break;
            if (bytes > 0)
                DDS_TRY(sink->take(sink, rows, (size_t)bytes / sizeof *rows, error));
        }
        DDS_TRY(dds_interrupt_check(error));
        if (dds_clock_s() - watched_s > 1e-3 * WATCH_INTERVAL_MS) {
            DDS_TRY(bury_workers(crew, WNOHANG, error));
            watched_s = dds_clock_s();
        }
    }
    DDS_TRY(bury_workers(crew, 0, error));
    return dds_interrupt_check(error);
}

static void end_workers(const crew_t *crew)
{
    for (size_t i = 0; i < crew->workers; i++)
        if (crew->pids[i] > 0)
            kill(crew->pids[i], SIGKILL);
    for (size_t i = 0; i < crew->workers; i++)
        while (crew->pids[i] > 0 && waitpid(crew->pids[i], NULL, 0) < 0 && errno == EINTR)
            continue;
}

static dds_status_t run_crew(crew_t *crew, dds_row_sink_t *sink, dds_error_t *error)
{
    int ends[2];
    if (pipe(ends) != 0)
        return fail_to_start(error);
    crew->reading = ends[0];
    crew->writing = ends[1];
    crew->pids = dds_alloc(crew->workers, sizeof *crew->pids);

    dds_status_t status = start_workers(crew, error);
    close(crew->writing);
    if (status == DDS_OK)
        status = gather(crew, sink, error);
    end_workers(crew);
    close(crew->reading);
    free(crew->pids);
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
    crew_t crew = {.batch = batch,
                   .shelf = pool->shelf,
                   .workers = jobs < batch->task_count ? jobs : batch->task_count};
    const size_t bytes = sizeof *crew.board + crew.workers * sizeof *crew.board->errors;
    crew.board = mmap(NULL, bytes, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    if (crew.board == MAP_FAILED)
        return fail_to_start(error);

    const dds_status_t status = run_crew(&crew, pool->sink, error);
    pool->syntheses += atomic_load(&crew.board->syntheses);
    const dds_warnings_t *found = &crew.board->warnings;
    for (size_t i = 0; i < found->count && i < DDS_KEPT_WARNINGS; i++)
        dds_warn(pool->warnings, "%s", found->messages[i]);
    munmap(crew.board, bytes);
    return status;
}
