#include "coordinator/engines/process/children.h"

#include <errno.h>
#include <limits.h>
#include <signal.h>
#include <spawn.h>
#include <stdio.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#include "common/clock.h"
#include "coordinator/files/text.h"

enum {
    THREADS_PER_PROCESS = 3,
    LAUNCHER_ENTRIES = 2,
    LARGE_FLEET = 32 /* agents, from which on a launcher starts them */
};

/* What the start of every child needs. */
typedef struct {
    dds_arena_t arena;
    const char *agent_path, *exosystem_path;
    const char *const *flags;
    char **environment; /* a launcher's; the others' leaves out the first entries */
    posix_spawnattr_t attributes;
    int table_file;
} starter_t;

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

/* A launcher binds all its libraries' symbols at once, which spares each agent from doing it. */
static char **child_environment(dds_arena_t *arena)
{
    size_t count = 0;
    while (environ[count])
        count++;
    char **environment = DDS_NEW(arena, char *, LAUNCHER_ENTRIES + count + 2);
    environment[0] = dds_arena_format(arena, DDS_LAUNCHER_VARIABLE "=1");
    environment[1] = dds_arena_format(arena, "LD_BIND_NOW=1");
    environment[LAUNCHER_ENTRIES] =
        dds_arena_format(arena, DDS_PARENT_VARIABLE "=%ld", (long)getpid());
    memcpy(environment + LAUNCHER_ENTRIES + 1, environ, count * sizeof *environ);
    return environment;
}

/* A terminal signals the whole job. The coordinator alone decides what follows. */
static void shield(posix_spawnattr_t *attributes)
{
    sigset_t blocked, restored;
    sigemptyset(&blocked);
    sigaddset(&blocked, SIGINT);
    sigaddset(&blocked, SIGQUIT);
    sigaddset(&blocked, SIGHUP);
    sigemptyset(&restored);
    sigaddset(&restored, SIGTERM);
    posix_spawnattr_init(attributes);
    posix_spawnattr_setsigmask(attributes, &blocked);
    posix_spawnattr_setsigdefault(attributes, &restored);
    posix_spawnattr_setflags(attributes, POSIX_SPAWN_SETSIGMASK | POSIX_SPAWN_SETSIGDEF);
}

/* `name` is NULL for the exosystem, and `actions` is NULL for all but a launcher. */
static dds_status_t spawn(const starter_t *starter, const char *name,
                          const posix_spawn_file_actions_t *actions, pid_t *pid, dds_error_t *error)
{
    const char *path = name ? starter->agent_path : starter->exosystem_path;
    const char *arguments[1 + DDS_CHILD_FLAGS + 3] = {path};
    int count = 1;
    for (int i = 0; i < DDS_CHILD_FLAGS && starter->flags[i]; i++)
        arguments[count++] = starter->flags[i];
    arguments[count++] = name ? "--name" : NULL;
    arguments[count] = name;
    const int code = posix_spawn(pid, path, actions, &starter->attributes, (char *const *)arguments,
                                 starter->environment + (actions ? 0 : LAUNCHER_ENTRIES));
    if (code == 0)
        return DDS_OK;
    *pid = 0;
    return dds_fail(error, DDS_FAILED, "cannot start %s: %s%s", DDS_SHOW(path), strerror(code),
                    code == EAGAIN ? ". Raise the limit on processes (ulimit -u), or use --engine "
                                     "inline"
                                   : "");
}

static dds_status_t spawn_launcher(dds_children_t *children, const starter_t *starter,
                                   const dds_roster_t *roster, dds_error_t *error)
{
    const char *longest = "";
    for (int32_t node = 0; node < roster->wiring->agents; node++) {
        const char *name = roster->wiring->names[node];
        if (roster->peers[node].spawned)
            strncpy(children->table[node].name, name, DDS_MAX_NAME_BYTES);
        if (strlen(name) > strlen(longest))
            longest = name;
    }
    posix_spawn_file_actions_t actions;
    posix_spawn_file_actions_init(&actions);
    posix_spawn_file_actions_adddup2(&actions, starter->table_file, STDIN_FILENO);
    const dds_status_t status = spawn(starter, longest, &actions, &children->launcher, error);
    posix_spawn_file_actions_destroy(&actions);
    return status;
}

/* Puts a file in place of the table, for a launcher to share. */
static bool share_table(dds_children_t *children, starter_t *starter)
{
    const size_t bytes = (size_t)children->nodes * sizeof *children->table;
    starter->table_file = memfd_create("ddsync-agents", MFD_CLOEXEC);
    return starter->table_file >= 0 && ftruncate(starter->table_file, (off_t)bytes) == 0 &&
           mmap(children->table, bytes, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_FIXED,
                starter->table_file, 0) != MAP_FAILED;
}

static dds_status_t start_all(dds_children_t *children, starter_t *starter,
                              const dds_roster_t *roster, dds_error_t *error)
{
    DDS_TRY(find_sibling(&starter->arena, "ddsync-agent", &starter->agent_path, error));
    DDS_TRY(find_sibling(&starter->arena, "ddsync-exosystem", &starter->exosystem_path, error));
    DDS_TRY(check_process_limit(children->running, error));
    starter->environment = child_environment(&starter->arena);
    const bool launched = children->running > LARGE_FLEET && share_table(children, starter) &&
                          prctl(PR_SET_CHILD_SUBREAPER, 1) == 0;

    const dds_wiring_t *wiring = roster->wiring;
    DDS_TRY(spawn(starter, NULL, NULL, &children->table[wiring->agents].pid, error));
    if (launched)
        return spawn_launcher(children, starter, roster, error);
    for (int32_t node = 0; node < wiring->agents; node++)
        if (roster->peers[node].spawned)
            DDS_TRY(spawn(starter, wiring->names[node], NULL, &children->table[node].pid, error));
    return DDS_OK;
}

dds_status_t dds_children_start(dds_children_t *children, const dds_roster_t *roster,
                                const char *const *flags, dds_error_t *error)
{
    for (int32_t node = 0; node < roster->count; node++)
        children->running += roster->peers[node].spawned;
    if (children->running == 0)
        return DDS_OK;
    dds_child_t *table = mmap(NULL, (size_t)roster->count * sizeof *table, PROT_READ | PROT_WRITE,
                              MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (table == MAP_FAILED)
        return dds_fail(error, DDS_FAILED, "cannot start the processes: %s", strerror(errno));
    children->table = table;
    children->nodes = roster->count;

    /* Where it was inherited as ignored, a child's end would leave nothing to wait for. */
    (void)signal(SIGCHLD, SIG_DFL);
    starter_t starter = {.flags = flags, .table_file = -1};
    shield(&starter.attributes);
    const dds_status_t status = start_all(children, &starter, roster, error);
    posix_spawnattr_destroy(&starter.attributes);
    if (starter.table_file >= 0)
        (void)close(starter.table_file);
    dds_arena_free(&starter.arena);
    return status;
}

static void describe(dds_death_t *death, int32_t node, const char *opening, int status)
{
    death->node = node;
    if (WIFSIGNALED(status))
        (void)snprintf(death->how, sizeof death->how, "%sdied of signal %d (%s)", opening,
                       WTERMSIG(status), strsignal(WTERMSIG(status)));
    else
        (void)snprintf(death->how, sizeof death->how, "%sexited with code %d", opening,
                       WEXITSTATUS(status));
}

bool dds_children_reap(dds_children_t *children, dds_death_t *death)
{
    int status;
    for (pid_t pid; children->running > 0 && (pid = waitpid(-1, &status, WNOHANG)) > 0;) {
        const bool launcher = pid == children->launcher;
        if (launcher)
            children->launcher = 0;
        for (int32_t node = 0; node < children->nodes; node++) {
            dds_child_t *child = &children->table[node];
            if (launcher ? status != 0 && child->name[0] && child->pid == 0 : child->pid == pid) {
                child->pid = 0;
                children->running--;
                describe(death, node, launcher ? "was never started, as its launcher " : "",
                         status);
                return true;
            }
        }
    }
    return false;
}

static void await_end(pid_t pid)
{
    while (pid > 0 && waitpid(pid, NULL, 0) < 0 && errno == EINTR)
        continue;
}

void dds_children_end(dds_children_t *children, double grace_s)
{
    if (!children->table)
        return;
    dds_death_t death;
    for (double until_s = dds_clock_s() + grace_s;
         children->running > 0 && dds_clock_s() < until_s;)
        if (dds_children_reap(children, &death))
            until_s = dds_clock_s() + grace_s;
        else
            (void)nanosleep(&(struct timespec){.tv_nsec = 500000}, NULL);

    /* The launcher goes first, so that the table is final and all in it are children. */
    if (children->launcher > 0)
        (void)kill(children->launcher, SIGKILL);
    await_end(children->launcher);
    for (int32_t node = 0; node < children->nodes; node++)
        if (children->table[node].pid > 0)
            (void)kill(children->table[node].pid, SIGKILL);
    for (int32_t node = 0; node < children->nodes; node++)
        await_end(children->table[node].pid);
    (void)munmap(children->table, (size_t)children->nodes * sizeof *children->table);
    *children = (dds_children_t){0};
}
