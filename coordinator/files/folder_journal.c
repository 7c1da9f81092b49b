/* A sweep's journal. */
#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <sys/file.h>
#include <unistd.h>

#include "coordinator/files/folder_state.h"

static dds_status_t load(dds_folder_t *folder, dds_journal_t *journal, dds_error_t *error)
{
    if (flock(journal->descriptor, LOCK_EX | LOCK_NB) != 0 && errno == EWOULDBLOCK)
        return dds_fail(error, DDS_INVALID,
                        "another sweep is writing to %s; wait for it, or choose another --out",
                        DDS_SHOW(folder->path));
    dds_text_t *earlier = &journal->earlier;
    DDS_TRY(dds_file_read_unlimited(journal->path, earlier, error));

    /* A kill leaves a torn line, and a power cut may leave zeros. */
    const char *last = strrchr(earlier->bytes, '\n');
    earlier->length = last ? (size_t)(last + 1 - earlier->bytes) : 0;
    earlier->bytes[earlier->length] = '\0';
    if (ftruncate(journal->descriptor, (off_t)earlier->length) != 0)
        return dds_write_failed(journal->path, errno, error);
    return DDS_OK;
}

dds_status_t dds_journal_open(dds_folder_t *folder, const char *name, dds_journal_t *journal,
                              dds_error_t *error)
{
    *journal = (dds_journal_t){0};
    const char *path =
        dds_folder_path(folder, dds_arena_format(&folder->arena, ".ddsync-%s", name));
    journal->descriptor = open(path, O_RDWR | O_CREAT | O_APPEND | O_NOFOLLOW | O_CLOEXEC, 0666);
    if (journal->descriptor < 0)
        return dds_write_failed(path, errno, error);
    journal->path = memcpy(dds_alloc(strlen(path) + 1, 1), path, strlen(path));
    dds_writer_attach(&journal->writer, journal->descriptor, path);
    const dds_status_t status = load(folder, journal, error);
    if (status != DDS_OK)
        dds_journal_close(journal, true);
    return status;
}

void dds_journal_close(dds_journal_t *journal, bool keep)
{
    if (!journal->path)
        return;
    dds_error_t ignored;
    dds_writer_close(&journal->writer, &ignored);
    if (!keep)
        unlink(journal->path);
    close(journal->descriptor);
    dds_text_free(&journal->earlier);
    free(journal->path);
    *journal = (dds_journal_t){0};
}
