#include "coordinator/cli/examples.h"

#include <errno.h>
#include <fnmatch.h>
#include <unistd.h>

#include "coordinator/files/assets.h"
#include "coordinator/files/text.h"
#include "coordinator/results/terminal.h"

#define FOLDER "configs/"
#define EXTENSION ".yaml"

enum { TITLE_WIDTH = 76 };

/* "paper" for configs/paper.yaml, and NULL for an asset that is no example. */
static const char *example_name(dds_arena_t *arena, const dds_asset_t *asset)
{
    if (fnmatch(FOLDER "*" EXTENSION, asset->path, 0) != 0)
        return NULL;
    return dds_arena_text(arena, asset->path + strlen(FOLDER),
                          strlen(asset->path) - strlen(FOLDER EXTENSION));
}

/* The opening comment up to its first full stop or colon, or else as many words as fit. */
static const char *example_title(dds_arena_t *arena, const dds_asset_t *asset)
{
    const char *comment = strstr(asset->text, "# ");
    const char *text = comment ? comment + strlen("# ") : "";
    const size_t line = strcspn(text, "\n");
    size_t cut = 0;
    for (size_t i = 1; i <= line && i <= TITLE_WIDTH; i++) {
        if (i < line && text[i] != ' ')
            continue;
        if (text[i - 1] == '.' || text[i - 1] == ':')
            return dds_arena_text(arena, text, i - 1);
        cut = i;
    }
    return dds_arena_format(arena, "%.*s ...", (int)cut, text);
}

void dds_examples_list(dds_arena_t *arena, FILE *stream)
{
    dds_grid_t grid = {.alignment = "ll"};
    dds_grid_cell(&grid, "example");
    dds_grid_cell(&grid, "what it shows");
    for (const dds_asset_t *asset = dds_assets; asset->path; asset++) {
        const char *name = example_name(arena, asset);
        if (name) {
            dds_grid_cell(&grid, "%s", name);
            dds_grid_cell(&grid, "%s", example_title(arena, asset));
        }
    }
    dds_grid_print(&grid, stream);
}

static dds_status_t write_new(const char *path, const dds_asset_t *asset, dds_error_t *error)
{
    FILE *file = fopen(path, "wx");
    if (!file && errno == EEXIST)
        return dds_fail(error, DDS_INVALID,
                        "%s is here already, and stays as it is; rename it or use another folder",
                        path);
    if (!file)
        return dds_fail(error, DDS_FAILED, "cannot create %s: %s", path, strerror(errno));

    const bool written = fwrite(asset->text, 1, asset->length, file) == asset->length;
    if (fclose(file) != 0 || !written) {
        dds_error_set(error, DDS_FAILED, "cannot write %s: %s", path, strerror(errno));
        unlink(path);
        return DDS_FAILED;
    }
    printf("Wrote %s. Run it with: ddsync run %s\n", path, path);
    return DDS_OK;
}

dds_status_t dds_example_write(dds_arena_t *arena, const char *name, dds_error_t *error)
{
    dds_suggestion_t suggestion = {.word = name};
    const char *known = NULL;
    for (const dds_asset_t *asset = dds_assets; asset->path; asset++) {
        const char *candidate = example_name(arena, asset);
        if (!candidate)
            continue;
        const char *file = asset->path + strlen(FOLDER);
        if (strcasecmp(name, candidate) == 0 || strcasecmp(name, file) == 0)
            return write_new(file, asset, error);
        dds_suggestion_offer(&suggestion, candidate);
        known = known ? dds_arena_format(arena, "%s, %s", known, candidate) : candidate;
    }
    if (suggestion.best)
        return dds_fail(error, DDS_INVALID, "unknown example %s; did you mean '%s'?",
                        DDS_QUOTE(name), suggestion.best);
    return dds_fail(error, DDS_INVALID, "unknown example %s; choose from %s", DDS_QUOTE(name),
                    known);
}
