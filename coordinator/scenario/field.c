#include "coordinator/scenario/field.h"

#include <errno.h>
#include <inttypes.h>
#include <math.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

#include "common/limits.h"

/* --- Places --- */

dds_field_t dds_field_child(const dds_field_t *parent, size_t index)
{
    const dds_node_t *items = parent->node->items;
    if (parent->node->kind == DDS_NODE_MAP)
        return (dds_field_t){parent->reading, &items[2 * index + 1], parent, items[2 * index].text,
                             index};
    return (dds_field_t){parent->reading, &items[index], parent, NULL, index};
}

dds_field_t dds_field_at(const dds_field_t *map, const char *key)
{
    return (dds_field_t){map->reading, dds_node_get(map->node, key), map, key, 0};
}

dds_field_t dds_field_given(const dds_field_t *map, const char *key)
{
    dds_field_t field = dds_field_at(map, key);
    field.node = field.node && !dds_node_is_null(field.node) ? field.node : NULL;
    return field;
}

const dds_field_t *dds_field_keep(const dds_field_t *field)
{
    dds_field_t *kept = dds_arena_copy(field->reading->arena, field, 1, sizeof *field);
    kept->parent = field->parent ? dds_field_keep(field->parent) : NULL;
    return kept;
}

void dds_place_add(dds_place_t *place, const char *format, ...)
{
    const size_t used = strlen(place->text), room = sizeof place->text - used;
    va_list arguments;
    va_start(arguments, format);
    if ((size_t)vsnprintf(place->text + used, room, format, arguments) >= room)
        place->text[used] = '\0';
    va_end(arguments);
}

/* Adds the keys and indices that lead from the root to the field. */
static void add_path(dds_place_t *place, const dds_field_t *field)
{
    if (!field->parent)
        return;
    add_path(place, field->parent);
    if (field->key)
        dds_place_add(place, "%s%s", field->parent->parent ? "." : ": ", DDS_SHOW(field->key));
    else
        dds_place_add(place, "[%zu]", field->index);
}

dds_place_t dds_field_place(const dds_field_t *field)
{
    /* A value is placed at its key, and an absent one at the map that lacks it. */
    const dds_field_t *present = field;
    while (!present->node)
        present = present->parent;
    const dds_node_t *node = present->node;

    dds_place_t place = {{0}};
    dds_place_add(&place, "%s", DDS_SHOW(field->reading->origins[node->origin]));
    if (node->origin == 0)
        dds_place_add(&place, ":%" PRIu32, present->key ? node[-1].line : node->line);
    add_path(&place, field);
    return place;
}

void dds_field_expected(const dds_field_t *field, const char *what)
{
    const dds_node_t *node = field->node;
    if (node->kind != DDS_NODE_TEXT)
        (void)dds_refuse(field, "expected %s, found %s %s", what, node->count ? "a" : "an empty",
                         node->kind == DDS_NODE_LIST ? "list" : "map");
    else if (node->count == 0)
        (void)dds_refuse(field, "expected %s, found nothing", what);
    else
        (void)dds_refuse(field, "expected %s, found %s", what, DDS_QUOTE(node->text));
}

dds_status_t dds_refuse_name(const dds_field_t *field, const char *thing, const char *name,
                             const dds_names_t *names, const char *remedy)
{
    const char *best = dds_suggest(name, names->names, (size_t)names->count);
    return dds_refuse(field, best ? "no %s is named %s: did you mean %s?" : "no %s is named %s: %s",
                      thing, DDS_QUOTE(name), best ? DDS_QUOTE(best) : remedy);
}

/* --- Single values --- */

/* A percentage is read with its point moved, so that 0.7% is the very double that 0.007 is. */
bool dds_node_number(const dds_node_t *node, double *value)
{
    if (node->kind != DDS_NODE_TEXT)
        return false;
    const char *text = node->text;
    size_t length = node->count;
    dds_trim(&text, &length);
    if (length == 0 || text[length - 1] != '%')
        return dds_parse_number(text, length, '.', value) && isfinite(*value);
    length--;
    dds_trim(&text, &length);
    if (!dds_parse_number(text, length, '.', value) || !isfinite(*value))
        return false;
    char moved[64];
    double exact = 0;
    const int size = snprintf(moved, sizeof moved, "%.*se-2", (int)length, text);
    const bool fits = size > 0 && (size_t)size < sizeof moved;
    *value = fits && dds_parse_number(moved, (size_t)size, '.', &exact) ? exact : *value / 100;
    return true;
}

/* Digits are read exactly; any other notation as far as a double is exact. */
static bool parse_integer(const dds_node_t *node, int64_t *value)
{
    if (node->kind != DDS_NODE_TEXT)
        return false;
    if (node->count > 0 && strspn(node->text, "0123456789") == node->count) {
        errno = 0;
        *value = strtoll(node->text, NULL, 10);
        return errno == 0;
    }
    double number = 0;
    if (!dds_parse_number(node->text, node->count, '.', &number) || !(fabs(number) < 0x1p53) ||
        number != floor(number))
        return false;
    *value = (int64_t)number;
    return true;
}

dds_status_t dds_read_integer(const dds_field_t *field, int64_t least, int64_t most, int64_t *value)
{
    int64_t number = 0;
    if (parse_integer(field->node, &number) && number >= least && number <= most) {
        *value = number;
        return DDS_OK;
    }
    dds_place_t what = {{0}};
    double size = 0;
    if (!dds_node_number(field->node, &size) || size < (double)most)
        dds_place_add(&what, "a whole number of at least %" PRId64 "%s", least,
                      size < 0 ? " (it cannot be negative)" : "");
    else
        dds_place_add(&what, "a whole number from %" PRId64 " to the limit of %" PRId64, least,
                      most);
    return dds_refuse_value(field, what.text);
}

dds_status_t dds_read_name(const dds_field_t *field, const char **name)
{
    if (field->node->kind != DDS_NODE_TEXT || field->node->count == 0)
        return dds_refuse_value(field, "a name");
    if (field->node->count > DDS_MAX_NAME_BYTES)
        return dds_refuse(field, "the name %s is past the limit of %d bytes: shorten it",
                          DDS_QUOTE(field->node->text), DDS_MAX_NAME_BYTES);
    *name = field->node->text;
    return DDS_OK;
}

dds_status_t dds_read_choice(const dds_field_t *field, const char *const *choices, int64_t *choice)
{
    dds_place_t listed = {{0}};
    size_t count = 0;
    for (; choices[count]; count++) {
        if (dds_node_is_word(field->node, choices[count])) {
            *choice = (int64_t)count;
            return DDS_OK;
        }
    }
    for (size_t i = 0; i < count; i++)
        dds_place_add(&listed, "%s%s", i == 0 ? "" : choices[i + 1] ? ", " : " or ", choices[i]);
    dds_field_expected(field, listed.text);
    dds_error_t *error = field->reading->error;
    const char *best =
        field->node->kind == DDS_NODE_TEXT ? dds_suggest(field->node->text, choices, count) : NULL;
    if (best)
        dds_error_set(error, DDS_INVALID, "%s: did you mean '%s'?", error->message, best);
    return DDS_INVALID;
}

dds_status_t dds_read_flag(const dds_field_t *field, bool *flag)
{
    static const char *const words[] = {"false", "true", "no", "yes", "off", "on", "0", "1"};
    for (size_t i = 0; i < sizeof words / sizeof *words; i++) {
        if (dds_node_is_word(field->node, words[i])) {
            *flag = i % 2 == 1;
            return DDS_OK;
        }
    }
    return dds_refuse_value(field, "true or false");
}
