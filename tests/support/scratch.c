#include "tests/support/scratch.h"

#include <dirent.h>
#include <ftw.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "common/arena.h"
#include "coordinator/files/text.h"

static dds_arena_t arena;
static char *home, *scratch;

int dds_scratch_enter(void **state)
{
    (void)state;
    const char *parent = getenv("TMPDIR");
    home = getcwd(NULL, 0);
    scratch = mkdtemp(dds_arena_format(&arena, "%s/ddsync-test-XXXXXX", parent ? parent : "/tmp"));
    return home && scratch ? chdir(scratch) : -1;
}

static int remove_entry(const char *path, const struct stat *status, int kind, struct FTW *place)
{
    (void)status, (void)kind, (void)place;
    return remove(path);
}

int dds_scratch_leave(void **state)
{
    (void)state;
    const int failed = chdir(home) != 0 || nftw(scratch, remove_entry, 8, FTW_DEPTH | FTW_PHYS);
    free(home);
    dds_arena_free(&arena);
    return -failed;
}

void dds_scratch_write(const char *path, const char *text)
{
    FILE *file = fopen(path, "w");
    if (!file || fputs(text, file) == EOF || fclose(file) != 0) {
        perror(path);
        abort();
    }
}

const char *dds_scratch_read(const char *path)
{
    dds_text_t text;
    dds_error_t error;
    if (dds_file_read(path, &text, &error) != DDS_OK)
        return "(missing)";
    const char *copy = dds_arena_text(&arena, text.bytes, text.length);
    dds_text_free(&text);
    return copy;
}

const char *dds_scratch_list(const char *path)
{
    struct dirent **entries;
    const int count = scandir(path, &entries, NULL, alphasort);
    if (count < 0)
        return "(missing)";
    const char *list = "";
    for (int i = 0; i < count; i++) {
        const char *name = entries[i]->d_name;
        if (strcmp(name, ".") != 0 && strcmp(name, "..") != 0)
            list = dds_arena_format(&arena, "%s%s%s", list, *list ? " " : "", name);
        free(entries[i]);
    }
    free(entries);
    return list;
}
