/* A library to preload, which stands for a disk. It logs each sync and rename to the file
 * $DISK_LOG, and makes some of them fail:
 *
 *     DISK_FAULT="fsync 3 5"     the third fsync fails with errno 5; errno 0 kills the process
 *     DISK_FAULT="rename -3 5"   every rename from the third on fails
 *     DISK_FAULT="folder -1 22"  no folder can be synced
 */
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>

static bool fails(const char *call)
{
    static atomic_long calls;
    char *fault = getenv("DISK_FAULT");
    if (!fault || strncmp(fault, call, strlen(call)) != 0)
        return false;
    const long when = strtol(fault + strlen(call), &fault, 10), count = ++calls;
    if (when > 0 ? count != when : count < -when)
        return false;
    const int cause = (int)strtol(fault, NULL, 10);
    if (cause == 0)
        (void)raise(SIGKILL);
    errno = cause;
    return true;
}

static const char *path_of(int descriptor, char path[PATH_MAX])
{
    char link[32];
    (void)snprintf(link, sizeof link, "/proc/self/fd/%d", descriptor);
    const ssize_t length = readlink(link, path, PATH_MAX - 1);
    path[length > 0 ? length : 0] = '\0';
    return path;
}

static int open_log(void)
{
    const char *path = getenv("DISK_LOG");
    return path ? open(path, O_WRONLY | O_CREAT | O_APPEND, 0600) : -1;
}

/* NOLINTBEGIN(readability-inconsistent-declaration-parameter-name): libc's names are reserved */

int fsync(int descriptor)
{
    struct stat status;
    if (fails("fsync") ||
        (fstat(descriptor, &status) == 0 && S_ISDIR(status.st_mode) && fails("folder")))
        return -1;
    char path[PATH_MAX];
    const int log = open_log();
    dprintf(log, "fsync\t%s\n", path_of(descriptor, path));
    close(log);
    return 0;
}

int renameat(int from, const char *name, int to, const char *new_name)
{
    if (fails("rename"))
        return -1;
    char source[PATH_MAX], target[PATH_MAX];
    const int log = open_log();
    dprintf(log, "rename\t%s/%s\t%s/%s\n", path_of(from, source), name, path_of(to, target),
            new_name);
    close(log);
    return (int)syscall(SYS_renameat2, from, name, to, new_name, 0);
}

/* These wait for the data of other programs. */

void sync(void)
{
    abort();
}

int syncfs(int descriptor)
{
    (void)descriptor;
    abort();
}

/* NOLINTEND(readability-inconsistent-declaration-parameter-name) */
