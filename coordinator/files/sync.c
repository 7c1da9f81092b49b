#include "coordinator/files/sync.h"

#include <errno.h>
#include <fcntl.h>
#include <pthread.h>
#include <stdatomic.h>
#include <unistd.h>

enum { FILES_PER_THREAD = 32, MOST_THREADS = 16 };

typedef struct {
    int folder;
    const dds_names_t *files;
    atomic_int next, cause;
    const char *failed;
} batch_t;

static int sync_one(int folder, const char *name, int flags)
{
    const int descriptor = openat(folder, name, O_RDONLY | O_CLOEXEC | flags);
    if (descriptor < 0)
        return errno == ENOENT ? 0 : errno;
    const int cause = TEMP_FAILURE_RETRY(fsync(descriptor)) == 0 ? 0 : errno;
    close(descriptor);
    return cause == EINVAL || cause == ENOTSUP || cause == ENOSYS || cause == EBADF ? 0 : cause;
}

int dds_sync_folder(int folder, const char *name)
{
    const int cause = sync_one(folder, name, O_DIRECTORY);
    return cause == EACCES ? 0 : cause;
}

static void *sync_next_files(void *argument)
{
    batch_t *batch = argument;
    for (int i; batch->cause == 0 && (i = batch->next++) < batch->files->count;) {
        const int cause = sync_one(batch->folder, batch->files->names[i], 0);
        if (cause != 0 && atomic_exchange(&batch->cause, cause) == 0)
            batch->failed = batch->files->names[i];
    }
    return NULL;
}

int dds_sync_files(int folder, const dds_names_t *files, const char **failed)
{
    /* With every file on its way before the first wait, one commit of the file system's journal
     * serves them all. This is only a hint, so its failures are left for fsync to find. */
    for (int32_t i = 0; i < files->count; i++) {
        const int descriptor = openat(folder, files->names[i], O_RDONLY | O_CLOEXEC);
        if (descriptor >= 0) {
            sync_file_range(descriptor, 0, 0, SYNC_FILE_RANGE_WRITE);
            close(descriptor);
        }
    }

    /* Each fsync also flushes the disk's cache, and those that wait together share one flush. */
    batch_t batch = {.folder = folder, .files = files};
    pthread_t threads[MOST_THREADS];
    int started = 0;
    while (started < MOST_THREADS && started < files->count / FILES_PER_THREAD &&
           pthread_create(&threads[started], NULL, sync_next_files, &batch) == 0)
        started++;
    sync_next_files(&batch);
    while (started > 0)
        pthread_join(threads[--started], NULL);
    *failed = batch.failed;
    return batch.cause;
}
