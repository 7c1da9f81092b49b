#include "coordinator/files/record.h"

#include <endian.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#include "common/random.h"
#include "coordinator/files/text.h"

enum { BLOCK_WORDS = 2048, HASHED_BLOCKS = 256, FINGERPRINT_DIGITS = 16 };

bool dds_record_accepts(const char *name)
{
    for (const char *at = name; *at; at++)
        if ((unsigned char)*at < ' ')
            return false;
    const char *slash = strchr(name, '/'), *file = slash ? slash + 1 : name;
    return slash != name && *name != '.' && *file != '.' && *file != '\0' && !strchr(file, '/');
}

static uint64_t hash_content(int descriptor, uint64_t size)
{
    uint64_t hash = size, words[BLOCK_WORDS];
    for (int block = 0; block < HASHED_BLOCKS && size > 0; block++) {
        const size_t bytes = size < sizeof words ? size : sizeof words, count = (bytes + 7) / 8;
        words[count - 1] = 0;
        if (read(descriptor, words, bytes) != (ssize_t)bytes)
            return 0;
        for (size_t i = 0; i < count; i++)
            hash = dds_random_bits(hash, le64toh(words[i]));
        size -= bytes;
    }
    return hash | 1;
}

uint64_t dds_fingerprint(int folder, const char *name)
{
    const int descriptor = openat(folder, name, O_RDONLY | O_NOFOLLOW | O_NONBLOCK | O_CLOEXEC);
    if (descriptor < 0)
        return 0;
    struct stat status;
    const bool regular = fstat(descriptor, &status) == 0 && S_ISREG(status.st_mode);
    const uint64_t fingerprint = regular ? hash_content(descriptor, (uint64_t)status.st_size) : 0;
    close(descriptor);
    return fingerprint;
}

void dds_record_set(dds_file_record_t *record, const char *name, uint64_t fingerprint)
{
    const size_t number = (size_t)dds_names_add(&record->files, name, strlen(name), NULL);
    if (number == record->capacity) {
        record->capacity = 2 * number + 16;
        uint64_t *grown = DDS_NEW(record->files.arena, uint64_t, record->capacity);
        for (size_t i = 0; i < number; i++)
            grown[i] = record->fingerprints[i];
        record->fingerprints = grown;
    }
    record->fingerprints[number] = fingerprint;
}

void dds_record_read(dds_file_record_t *record, const char *path)
{
    dds_text_t text;
    dds_error_t ignored;
    if (dds_text_read(path, &text, &ignored) != DDS_OK)
        return;
    for (char *rest = text.bytes, *line; (line = strsep(&rest, "\n"));) {
        char *end;
        const uint64_t fingerprint = strtoull(line, &end, 16);
        if (end == line + FINGERPRINT_DIGITS && !strncmp(end, "  ", 2) && fingerprint != 0 &&
            dds_record_accepts(end + 2))
            dds_record_set(record, end + 2, fingerprint);
    }
    dds_text_free(&text);
}

void dds_record_write(const dds_file_record_t *record, dds_writer_t *writer)
{
    dds_write_text(writer, "# The files that ddsync wrote here, and may replace. Format 1.\n");
    for (int32_t i = 0; i < record->files.count; i++)
        if (record->fingerprints[i] != 0)
            dds_write_format(writer, "%016" PRIx64 "  %s\n", record->fingerprints[i],
                             record->files.names[i]);
}
