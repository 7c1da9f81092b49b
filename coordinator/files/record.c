#include "coordinator/files/record.h"

#include <endian.h>
#include <fcntl.h>
#include <inttypes.h>
#include <sys/stat.h>
#include <unistd.h>

#include "common/random.h"
#include "coordinator/files/text.h"

enum { BLOCK_WORDS = 2048, HASHED_BLOCKS = 256 };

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

const char *dds_record_line(dds_arena_t *arena, int folder, const char *name)
{
    const int descriptor = openat(folder, name, O_RDONLY | O_NOFOLLOW | O_NONBLOCK | O_CLOEXEC);
    if (descriptor < 0)
        return "";
    struct stat status;
    const bool regular = fstat(descriptor, &status) == 0 && S_ISREG(status.st_mode);
    const uint64_t fingerprint = regular ? hash_content(descriptor, (uint64_t)status.st_size) : 0;
    close(descriptor);
    return fingerprint ? dds_arena_format(arena, "%016" PRIx64 "  %s", fingerprint, name) : "";
}

dds_file_record_t dds_record_read(dds_arena_t *arena, const char *path)
{
    dds_file_record_t record = {{.arena = arena}, {.arena = arena}};
    dds_text_t text;
    dds_error_t ignored;
    (void)dds_text_read(path, &text, &ignored);
    for (char *rest = text.bytes, *line; (line = strsep(&rest, "\n"));) {
        const char *gap = line + strspn(line, "0123456789abcdef");
        if (gap - line == DDS_RECORD_NAME_COLUMN - 2 && strncmp(gap, "  ", 2) == 0 &&
            dds_record_accepts(gap + 2)) {
            dds_names_add(&record.files, gap + 2, strlen(gap + 2), NULL);
            dds_names_add(&record.lines, line, strlen(line), NULL);
        }
    }
    dds_text_free(&text);
    return record;
}
