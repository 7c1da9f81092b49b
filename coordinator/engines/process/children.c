#include "coordinator/engines/process/children.h"

#include <errno.h>
#include <limits.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#include "common/clock.h"
#include "coordinator/files/text.h"
#include "proto/program.h"

enum { THREADS_PER_PROCESS = 3 };

static dds_status_t find_sibling(dds_arena_t *arena, const char *name, const char **path,
                                 dds_error_t *error)
{
    char own[PATH_MAX];
    const ssize_t length = readlink("/proc/self/exe", own, sizeof own);
    const char *slash = length > 0 ? memrchr(own, '/', (size_t)length) : NULL;
    if (!slash)
        return dds_fail(error, DDS_FAILED,
                        "cannot find %s, since /proc is not mounted. Use --engine inline", name);
    *path = dds_arena_format(arena, "%.*s/%s", (int)(slash - own), own, name);
    if (access(*path, X_OK) != 0)
        return dds_fail(error, DDS_FAILED,
                        "cannot run %s: %s. Keep the three programs of ddsync in one folder, or "
                        "use --engine inline",
                        DDS_SHOW(*path), strerror(errno));
    return DDS_OK;
}

/* ZeroMQ aborts where it cannot start a thread, so the limit is looked at first. */
static dds_status_t check_process_limit(int32_t count, dds_error_t *error)
{
    struct rlimit limit;
    if (getrlimit(RLIMIT_NPROC, &limit) != 0 || getuid() == 0)
        return DDS_OK;
    limit.rlim_cur = limit.rlim_max;
    if (limit.rlim_cur > (rlim_t)count * THREADS_PER_PROCESS) {
        (void)setrlimit(RLIMIT_NPROC, &limit);
        return DDS_OK;
    }
    return dds_fail(error, DDS_FAILED,
                    "%d processes need %d threads, and this user may have %ld. Raise that limit "
                    "(ulimit -u), or use --engine inline",
                    count, count * THREADS_PER_PROCESS, (long)limit.rlim_cur);
}

static char **child_environment(dds_arena_t *arena)
{
    size_t count = 0;
    while (environ[count])
        count++;
    char **environment = DDS_NEW(arena, char *, count + 2);
    environment[0] = dds_arena_format(arena, DDS_PARENT_VARIABLE "=%ld", (long)getpid());
    memcpy(environment + 1, environ, count * sizeof *environ);
    return environment;
}

dds_status_t dds_children_prepare(dds_children_t *children, dds_arena_t *arena, int32_t nodes,
                                  int32_t count, dds_error_t *error)
{
    DDS_TRY(find_sibling(arena, "ddsync-agent", &children->agent_path, error));
    DDS_TRY(find_sibling(arena, "ddsync-exosystem", &children->exosystem_path, error));
    DDS_TRY(check_process_limit(count, error));
    children->nodes = nodes;
    children->pids = DDS_NEW(arena, pid_t, nodes);
    children->environment = child_environment(arena);

    /* A terminal signals the whole job. The coordinator alone decides what follows. */
    sigset_t blocked, restored;
    sigemptyset(&blocked);
    sigaddset(&blocked, SIGINT);
    sigaddset(&blocked, SIGQUIT);
    sigaddset(&blocked, SIGHUP);
    sigemptyset(&restored);
    sigaddset(&restored, SIGTERM);
    posix_spawnattr_init(&children->attributes);
    posix_spawnattr_setsigmask(&children->attributes, &blocked);
    posix_spawnattr_setsigdefault(&children->attributes, &restored);
    posix_spawnattr_setflags(&children->attributes, POSIX_SPAWN_SETSIGMASK | POSIX_SPAWN_SETSIGDEF);

    /* Where it was inherited as ignored, a child's end would leave nothing to wait for. */
    (void)signal(SIGCHLD, SIG_DFL);
    return DDS_OK;
}

dds_status_t dds_children_start(dds_children_t *children, int32_t node, const char *name,
                                const char *const *flags, dds_error_t *error)
{
    const char *path = name ? children->agent_path : children->exosystem_path;
    const char *arguments[3 + DDS_CHILD_FLAGS + 1] = {path, "--name", name};
    memcpy(arguments + (name ? 3 : 1), flags, DDS_CHILD_FLAGS * sizeof *flags);
    pid_t pid;
    const int code = posix_spawn(&pid, path, NULL, &children->attributes, (char *const *)arguments,
                                 children->environment);
    if (code != 0)
        return dds_fail(error, DDS_FAILED,
                        "cannot start %s after %d other processes: %s. Raise the limit on "
                        "processes (ulimit -u), or use --engine inline",
                        DDS_SHOW(path), children->running, strerror(code));
    children->pids[node] = pid;
    children->running++;
    return DDS_OK;
}

bool dds_children_reap(dds_children_t *children, dds_death_t *death)
{
    int status;
    for (pid_t pid; children->running > 0 && (pid = waitpid(-1, &status, WNOHANG)) > 0;)
        for (int32_t node = 0; node < children->nodes; node++) {
            if (children->pids[node] != pid)
                continue;
            children->pids[node] = 0;
            children->running--;
            death->node = node;
            if (WIFSIGNALED(status))
                (void)snprintf(death->how, sizeof death->how, "died of signal %d (%s)",
                               WTERMSIG(status), strsignal(WTERMSIG(status)));
            else
                (void)snprintf(death->how, sizeof death->how, "exited with code %d",
                               WEXITSTATUS(status));
            return true;
        }
    return false;
}

void dds_children_end(dds_children_t *children, double grace_s)
{
    if (!children->pids)
        return;
    dds_death_t death;
    for (double until_s = dds_clock_s() + grace_s;
         children->running > 0 && dds_clock_s() < until_s;)
        if (dds_children_reap(children, &death))
            until_s = dds_clock_s() + grace_s;
        else
            (void)nanosleep(&(struct timespec){.tv_nsec = 500000}, NULL);

    for (int32_t node = 0; node < children->nodes; node++)
        if (children->pids[node] > 0)
            (void)kill(children->pids[node], SIGKILL);
    for (int32_t node = 0; node < children->nodes; node++)
        while (children->pids[node] > 0 && waitpid(children->pids[node], NULL, 0) < 0 &&
               errno == EINTR)
            continue;
    posix_spawnattr_destroy(&children->attributes);
    *children = (dds_children_t){0};
}
