#include "coordinator/files/writer.h"

#include <errno.h>
#include <fcntl.h>
#include <stdarg.h>
#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

#include "coordinator/files/text.h"

enum { BUFFER_BYTES = 64 << 10, LARGE_FILE_BYTES = 4 << 20 };

dds_status_t dds_write_failed(const char *name, int cause, dds_error_t *error)
{
    const bool full = cause == ENOSPC || cause == EDQUOT;
    return dds_fail(error, DDS_FAILED, "cannot write %s: %s%s", DDS_SHOW(name), strerror(cause),
                    full ? " (the disk is full: free some space, or write elsewhere)" : "");
}

void dds_writer_attach(dds_writer_t *writer, int descriptor, const char *name)
{
    char *buffer = dds_resize(NULL, BUFFER_BYTES, 1);
    *writer = (dds_writer_t){.buffer = buffer,
                             .next = buffer,
                             .end = buffer + BUFFER_BYTES,
                             .name = name,
                             .descriptor = descriptor};
}

dds_status_t dds_writer_open(dds_writer_t *writer, const char *path, const char *name,
                             dds_error_t *error)
{
    *writer = (dds_writer_t){0};
    const int descriptor = open(path, O_RDWR | O_CREAT | O_TRUNC | O_CLOEXEC, 0666);
    if (descriptor < 0)
        return dds_write_failed(name, errno, error);
    dds_writer_attach(writer, descriptor, name);
    writer->path = path;
    return DDS_OK;
}

/* Empties the buffer, unless the writer is in memory. After a failure its content is dropped. */
static void drain(dds_writer_t *writer)
{
    if (!writer->name)
        return;
    for (const char *at = writer->buffer; at < writer->next && writer->cause == 0;) {
        const ssize_t count = write(writer->descriptor, at, (size_t)(writer->next - at));
        if (count > 0)
            at += count;
        else if (count == 0 || errno != EINTR)
            writer->cause = count == 0 ? ENOSPC : errno;
    }
    writer->next = writer->buffer;
}

void dds_writer_make_room(dds_writer_t *writer, size_t bytes)
{
    drain(writer);
    const size_t used = writer->buffer ? (size_t)(writer->next - writer->buffer) : 0;
    size_t capacity = writer->buffer ? (size_t)(writer->end - writer->buffer) : 0;
    writer->buffer = dds_grow(writer->buffer, &capacity, used + bytes + 1, 1);
    writer->next = writer->buffer + used;
    writer->end = writer->buffer + capacity;
}

dds_status_t dds_writer_check(const dds_writer_t *writer, dds_error_t *error)
{
    return writer->cause == 0 ? DDS_OK : dds_write_failed(writer->name, writer->cause, error);
}

dds_status_t dds_writer_flush(dds_writer_t *writer, dds_error_t *error)
{
    drain(writer);
    return dds_writer_check(writer, error);
}

/* Cuts the file after its last line end outside quotes. False where no row is left. */
static bool keep_whole_rows(dds_writer_t *writer)
{
    off_t offset = 0, whole = 0;
    bool quoted = false;
    for (ssize_t count;
         (count = pread(writer->descriptor, writer->buffer, BUFFER_BYTES, offset)) > 0;
         offset += count)
        for (ssize_t i = 0; i < count; i++) {
            quoted ^= writer->buffer[i] == '"';
            if (writer->buffer[i] == '\n' && !quoted)
                whole = offset + i + 1;
        }
    return whole > 0 && ftruncate(writer->descriptor, whole) == 0;
}

static void close_file(dds_writer_t *writer)
{
    struct stat status;
    const bool regular = lstat(writer->path, &status) == 0 && S_ISREG(status.st_mode);
    const char *extension = strrchr(writer->path, '.');
    bool usable = writer->cause == 0 ||
                  (regular && extension && !strcmp(extension, ".csv") && keep_whole_rows(writer));

    /* The disk can take a large file while the run goes on, which shortens the sync at its end. */
    if (regular && status.st_size >= LARGE_FILE_BYTES)
        sync_file_range(writer->descriptor, 0, 0, SYNC_FILE_RANGE_WRITE);

    /* A network file system may tell of a failed write only now. */
    if (close(writer->descriptor) != 0 && errno != EINTR) {
        writer->cause = writer->cause ? writer->cause : errno;
        usable = false;
    }
    if (!usable && regular)
        unlink(writer->path);
}

dds_status_t dds_writer_close(dds_writer_t *writer, dds_error_t *error)
{
    drain(writer);
    if (writer->path)
        close_file(writer);
    const dds_status_t status = dds_writer_check(writer, error);
    dds_free(writer->buffer);
    *writer = (dds_writer_t){0};
    return status;
}

char *dds_writer_take(dds_writer_t *writer)
{
    dds_write_char(writer, '\0');
    char *text = writer->buffer;
    *writer = (dds_writer_t){0};
    return text;
}

void dds_write(dds_writer_t *writer, const void *bytes, size_t length)
{
    /* In parts, so that a long text does not grow the buffer of a file. */
    for (size_t done = 0; done < length;) {
        const size_t part = length - done < BUFFER_BYTES / 2 ? length - done : BUFFER_BYTES / 2;
        char *room = dds_writer_reserve(writer, part);
        writer->next = mempcpy(room, (const char *)bytes + done, part);
        done += part;
    }
}

void dds_write_text(dds_writer_t *writer, const char *text)
{
    dds_write(writer, text, strlen(text));
}

void dds_write_format(dds_writer_t *writer, const char *format, ...)
{
    /* A text that does not fit tells its length, and is formatted once more. */
    for (size_t bytes = 256;;) {
        char *room = dds_writer_reserve(writer, bytes);
        va_list arguments;
        va_start(arguments, format);
        const int length = vsnprintf(room, bytes, format, arguments);
        va_end(arguments);
        if (length < 0 || (size_t)length < bytes) {
            writer->next = room + (length > 0 ? length : 0);
            return;
        }
        bytes = (size_t)length + 1;
    }
}
