/* Keeping users' text as text in spreadsheets, shells and file names. */
#include <ctype.h>
#include <inttypes.h>
#include <stdio.h>

#include "common/random.h"
#include "coordinator/files/names.h"
#include "coordinator/files/text.h"
#include "coordinator/files/writer.h"

enum { FILE_NAME_BYTES = 200, HASH_SUFFIX_BYTES = 17 };

/* Spreadsheets. */

static bool is_plain_number(const char *text)
{
    double value;
    const size_t length = strlen(text);
    return strspn(text, "0123456789+-.eE") == length &&
           dds_scan_number(text, length, '.', &value) == length;
}

/* Apostrophes in front do not change the answer, which is what makes the guard reversible. */
static bool needs_guard(const char *text)
{
    text += strspn(text, "' ");
    return *text != '\0' && strchr("=+-@\t\r\n", *text) && !is_plain_number(text);
}

/* Also where a reader would trim the cell, take the row for a comment, or split it otherwise. */
static bool needs_quotes(const char *text)
{
    const char *trimmed = text;
    size_t length = strlen(text);
    dds_trim(&trimmed, &length);
    return length != strlen(text) || strpbrk(text, ",;|\"\t\r\n") || *text == '#' || *text == '%';
}

const char *dds_csv_cell(dds_arena_t *arena, const char *text)
{
    const bool guard = needs_guard(text), quotes = needs_quotes(text);
    if (!guard && !quotes)
        return text;
    char *cell = DDS_NEW(arena, char, 2 * strlen(text) + sizeof "\"'\""), *out = cell;
    out = stpcpy(stpcpy(out, quotes ? "\"" : ""), guard ? "'" : "");
    for (; *text; text++) {
        if (*text == '"')
            *out++ = '"';
        *out++ = *text;
    }
    stpcpy(out, quotes ? "\"" : "");
    return cell;
}

void dds_write_cell(dds_writer_t *writer, const char *text)
{
    dds_arena_t arena = {0};
    dds_write_text(writer, dds_csv_cell(&arena, text));
    dds_arena_free(&arena);
}

const char *dds_csv_name(const char *cell)
{
    return cell + (*cell == '\'' && needs_guard(cell));
}

/* Shells. */

const char *dds_shell_word(dds_arena_t *arena, const char *text)
{
    bool plain = *text != '\0' && *text != '=';
    for (const char *at = text; *at; at++)
        plain = plain && (isalnum((unsigned char)*at) || strchr("_-+=/.,:@%", *at));
    if (plain)
        return text;
    char *word = DDS_NEW(arena, char, 4 * strlen(text) + sizeof "''"), *out = word;
    *out++ = '\'';
    for (; *text; text++) {
        if (*text == '\'')
            out = stpcpy(out, "'\\'");
        *out++ = *text;
    }
    *out = '\'';
    return word;
}

/* File names. */

/* Windows takes these for devices, whatever the extension. */
static bool is_device(const char *text)
{
    const size_t stem = strcspn(text, ".");
    const char *const names[] = {"con", "prn", "aux", "nul", "com", "lpt"};
    for (size_t i = 0; i < sizeof names / sizeof *names; i++)
        if (strncasecmp(text, names[i], 3) == 0)
            return i < 4 ? stem == 3 : stem == 4 && isdigit((unsigned char)text[3]);
    return false;
}

static const char *file_name(dds_arena_t *arena, const char *text, bool case_clash)
{
    if (*text == '\0')
        return "%";
    char name[FILE_NAME_BYTES + sizeof "%XX"];
    size_t length = 0;
    for (const char *at = text; *at && length <= FILE_NAME_BYTES; at++) {
        const unsigned char byte = (unsigned char)*at;
        const bool word = (isalnum(byte) || byte == '_') && !(case_clash && isupper(byte));
        if (at == text ? word && !is_device(text) : word || byte == '-' || byte == '.')
            name[length++] = *at;
        else
            length += (size_t)snprintf(name + length, sizeof "%XX", "%%%02X", byte);
    }
    if (length > FILE_NAME_BYTES)
        return dds_arena_format(arena, "%.*s~%016" PRIx64, FILE_NAME_BYTES - HASH_SUFFIX_BYTES,
                                name, dds_key(0, text));
    return length == strlen(text) ? text : dds_arena_text(arena, name, length);
}

const char *const *dds_file_names(dds_arena_t *arena, const char *const *names, size_t count)
{
    dds_arena_t scratch = {0};
    dds_names_t folded = {.arena = &scratch};
    dds_names_reserve(&folded, count);
    int32_t *group = DDS_NEW(&scratch, int32_t, count);
    bool *shared = DDS_NEW(&scratch, bool, count);
    for (size_t i = 0; i < count; i++) {
        const size_t length = strlen(names[i]);
        char *lower = dds_arena_text(&scratch, names[i], length);
        for (char *at = lower; *at; at++)
            *at = (char)tolower((unsigned char)*at);
        bool added;
        group[i] = dds_names_add(&folded, lower, length, &added);
        shared[group[i]] = !added;
    }
    const char **files = DDS_NEW(arena, const char *, count);
    for (size_t i = 0; i < count; i++)
        files[i] = file_name(arena, names[i], shared[group[i]]);
    dds_arena_free(&scratch);
    return files;
}
