/* Matrices that people paste into a scenario and libyaml would refuse or misread. */
#include "coordinator/files/respell.h"
#include "coordinator/scenario/contents.h"
#include "coordinator/scenario/matrix.h"

/* Whether some key of this name, at any depth, takes a matrix. */
static bool is_matrix_key(const dds_map_key_t *keys, const char *name, size_t length)
{
    for (const dds_map_key_t *key = keys; key && dds_is_row(key); key++) {
        if ((key->kind == DDS_AS_MATRIX || key->kind == DDS_AS_VECTOR) &&
            strlen(key->name) == length && memcmp(key->name, name, length) == 0)
            return true;
        if (is_matrix_key(key->keys || !key->item ? key->keys : key->item->keys, name, length))
            return true;
    }
    return false;
}

/* The end of the brackets that open at `at`, or NULL where they hold YAML's own syntax. `foreign`
 * is set where a semicolon or mere space parts two entries. */
static const char *skip_brackets(const char *at, bool *foreign)
{
    int depth = 0;
    bool after_entry = false, in_word = false;
    do {
        if (!*at || dds_is_one_of(*at, "{}:&*!\"'\\"))
            return NULL;

        /* YAML parts entries with commas, so an entry right after another is MATLAB's or NumPy's.
         */
        const bool comment = !in_word && dds_is_one_of(*at, "#%");
        const bool word = !comment && !dds_is_one_of(*at, "[],; \t\n");
        *foreign |= *at == ';' || (after_entry && (*at == '[' || (word && !in_word)));
        after_entry = word || *at == ']' || (after_entry && !dds_is_one_of(*at, "[,"));
        in_word = word;
        depth += (*at == '[') - (*at == ']');
        if (depth > 3)
            return NULL;
        at += comment ? strcspn(at, "\n") : 1;
    } while (depth > 0);
    return at;
}

/* The end of the pasted matrix that begins at `start`, or NULL. */
static const char *skip_paste(const char *start)
{
    const char *at = start + dds_matrix_call_length(start);
    const bool call = at > start;
    bool foreign = call;
    at += strspn(at, " \t\n");
    if (*at != '[' || !(at = skip_brackets(at, &foreign)))
        return NULL;
    const char *closed = at;
    if (call) {
        at += strspn(at, "abcdefghijklmnopqrstuvwxyz0123456789.,= \t\n"); /* dtype=float32 */
        if (*at++ != ')')
            return NULL;
    }
    at += *at == '\'';
    at += *at == ';';
    return foreign || at > closed ? at : NULL;
}

/* Quotes the value if it is a paste and its key takes a matrix, and returns where to go on. */
static const char *quote_paste(dds_respelling_t *respelling, const char *key, size_t length,
                               const char *value)
{
    const char *start = value;
    for (;;) {
        start += strspn(start, " \t\n");
        if (!dds_is_one_of(*start, "&#"))
            break;
        start += strcspn(start, *start == '&' ? " \t\n[]{}," : "\n");
    }
    const char *end = skip_paste(start);
    if (!end || !is_matrix_key(respelling->context, key, length))
        return value;
    dds_respell_skip(respelling, start, end);
    dds_write_char(&respelling->out, '"');
    for (const char *at = start; at < end; at++) {
        if (*at == '\n')
            dds_write_text(&respelling->out, "\\n\\");
        else if (dds_is_one_of(*at, "\"\\"))
            dds_write_char(&respelling->out, '\\');
        dds_write_char(&respelling->out, *at);
    }
    dds_write_char(&respelling->out, '"');

    /* MATLAB's comment after the matrix goes with it. */
    const char *after = end + strspn(end, " \t");
    if (*after == '%')
        respelling->copied = end = after + strcspn(after, "\n");
    return end;
}

dds_status_t dds_parse_origin(const dds_reading_t *reading, uint16_t origin, const char *key,
                              const char *text, dds_node_t *node)
{
    char *repaired = dds_respell(text, key, quote_paste, dds_scenario_keys);
    const dds_status_t status =
        dds_document_parse(reading->arena, reading->origins[origin], origin,
                           repaired ? repaired : text, node, reading->error);
    dds_free(repaired);
    return status;
}
