#include "coordinator/scenario/inputs.h"

#include <ctype.h>
#include <unistd.h>

#include "common/random.h"

enum { COPY_NAME_BYTES = 100 };

static const char *resolve(const dds_field_t *field)
{
    const char *written = field->node->text, *scenario = field->reading->origins[0];
    const char *slash = strrchr(scenario, '/');
    const bool as_is = written[0] == '/' || (field->node->origin != 0 && !access(written, F_OK));
    const int folder_length = slash && !as_is ? (int)(slash + 1 - scenario) : 0;
    char *path =
        dds_arena_format(field->reading->arena, "%.*s%s", folder_length, scenario, written);

    /* A scenario from Windows parts folders with backslashes. */
    if (strchr(written, '\\') && access(path, F_OK) != 0)
        for (char *at = path + folder_length; (at = strchr(at, '\\'));)
            *at = '/';
    return path;
}

/* The end of the file's own name, which tells its format, in characters that are safe anywhere. */
static const char *name_copy(dds_inputs_t *inputs, const char *path)
{
    dds_arena_t *arena = inputs->copies.arena;
    const char *slash = strrchr(path, '/'), *base = slash ? slash + 1 : path;
    if (strlen(base) > COPY_NAME_BYTES)
        base += strlen(base) - COPY_NAME_BYTES;
    char *name = dds_arena_text(arena, base, strlen(base));
    for (char *at = name; *at; at++)
        *at = isalnum((unsigned char)*at) || (at > name && strchr(".-", *at))
                  ? (char)tolower((unsigned char)*at)
                  : '_';

    const char *copy = dds_arena_format(arena, "inputs/%s", name);
    for (int32_t number = inputs->paths.count;; number++) {
        bool added = false;
        (void)dds_names_add(&inputs->copies, copy, strlen(copy), &added);
        if (added)
            return copy;
        copy = dds_arena_format(arena, "inputs/%d-%s", number, name);
    }
}

dds_status_t dds_inputs_open(dds_inputs_t *inputs, const dds_field_t *field,
                             const dds_input_file_t **file)
{
    if (field->node->kind != DDS_NODE_TEXT || field->node->count == 0)
        return dds_refuse_value(field, "the path of a file");
    const char *path = resolve(field);
    int32_t index = dds_names_find(&inputs->paths, path, strlen(path));
    if (index < 0) {
        dds_error_t *error = field->reading->error;
        dds_input_file_t *opened = DDS_NEW(field->reading->arena, dds_input_file_t, 1);
        const dds_status_t status = dds_file_read(path, &opened->raw, error);
        if (status != DDS_OK && access(path, F_OK) != 0 && field->node->text[0] != '/')
            dds_error_set(error, status, "%s (a path here is relative to the scenario)",
                          error->message);
        DDS_TRY(dds_locate(field, status, error));
        index = dds_names_add(&inputs->paths, path, strlen(path), NULL);
        opened->copy = name_copy(inputs, path);
        inputs->files = dds_grow(inputs->files, &inputs->capacity, (size_t)index + 1,
                                 sizeof(dds_input_file_t *));
        inputs->files[index] = opened;
    }
    *file = inputs->files[index];
    return DDS_OK;
}

uint64_t dds_input_hash(uint64_t hash, const dds_input_file_t *file)
{
    hash = dds_random_bits(hash, file->raw.length);
    for (size_t k = 0; k < file->raw.length; k++)
        hash = dds_random_bits(hash, (unsigned char)file->raw.bytes[k]);
    return hash;
}

dds_status_t dds_input_decode(const dds_input_file_t *file, dds_text_t *text, dds_error_t *error)
{
    return dds_text_decode(file->raw.name, file->raw.bytes, file->raw.length, text, error);
}

void dds_inputs_free(dds_inputs_t *inputs)
{
    for (int32_t i = 0; i < inputs->paths.count; i++)
        dds_text_free(&inputs->files[i]->raw);
    dds_free(inputs->files);
}
