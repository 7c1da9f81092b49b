#include "coordinator/files/json.h"

#include <errno.h>
#include <math.h>

enum { STYLE = JSON_C_TO_STRING_SPACED | JSON_C_TO_STRING_NOSLASHESCAPE };

/* Values. */

json_object *dds_json_made(json_object *value)
{
    if (!value)
        dds_out_of_memory();
    return value;
}

static int print_number(json_object *number, struct printbuf *out, int level, int flags)
{
    (void)level;
    (void)flags;
    char text[DDS_NUMBER_BYTES];
    const double value = json_object_get_double(number);

    /* Readers take "-0" for an integer, and lose its sign. */
    if (value == 0 && signbit(value))
        return printbuf_strappend(out, "-0.0");
    return printbuf_memappend(out, text, (int)dds_format_double(text, value));
}

json_object *dds_json_number(double value)
{
    json_object *number = isfinite(value) ? dds_json_made(json_object_new_double(value)) : NULL;
    if (number)
        json_object_set_serializer(number, print_number, NULL, NULL);
    return number;
}

static int print_integer(json_object *number, struct printbuf *out, int level, int flags)
{
    (void)level;
    (void)flags;
    char text[DDS_NUMBER_BYTES];
    return printbuf_memappend(out, text,
                              (int)dds_format_integer(text, json_object_get_int64(number)));
}

/* json-c's own way is printf, which is slow where a million agents have rows. */
json_object *dds_json_integer(int64_t value)
{
    json_object *number = dds_json_made((json_object_new_int64)(value));
    json_object_set_serializer(number, print_integer, NULL, NULL);
    return number;
}

json_object *dds_json_vector(const double *values, int count)
{
    json_object *list = json_object_new_array_ext(count > 0 ? count : 1);
    for (int i = 0; i < count; i++)
        json_object_array_add(list, dds_json_number(values[i]));
    return list;
}

json_object *dds_json_matrix(const double *values, int rows, int columns)
{
    json_object *list = json_object_new_array_ext(rows > 0 ? rows : 1);
    for (ptrdiff_t i = 0; i < rows; i++)
        json_object_array_add(list, dds_json_vector(values + i * columns, columns));
    return list;
}

void dds_json_put(json_object *object, const char *key, json_object *value)
{
    if (json_object_object_add_ex(
            object, key, value, JSON_C_OBJECT_ADD_KEY_IS_NEW | JSON_C_OBJECT_KEY_IS_CONSTANT) != 0)
        dds_out_of_memory();
}

/* Writing. */

/* json-c leaves out a piece for which it has no room, and only errno tells. */
const char *dds_json_text(json_object *value, int flags)
{
    errno = 0;
    const char *text = json_object_to_json_string_ext(value, flags);
    if (!text || errno == ENOMEM)
        dds_out_of_memory();
    return text;
}

const char *dds_json_quote(dds_arena_t *arena, const char *text)
{
    json_object *string = json_object_new_string(text);
    text = dds_json_text(string, STYLE);
    text = dds_arena_text(arena, text, strlen(text));
    json_object_put(string);
    return text;
}

/* Writes any value on one line, and releases it. */
static void write_value(dds_writer_t *writer, json_object *value)
{
    dds_write_text(writer, dds_json_text(value, STYLE));
    json_object_put(value);
}

void dds_json_begin(dds_json_stream_t *stream, dds_writer_t *writer)
{
    *stream = (dds_json_stream_t){.writer = writer};
    dds_write_char(writer, '{');
}

static void write_key(dds_json_stream_t *stream, const char *key)
{
    dds_write_text(stream->writer, stream->fields++ > 0 ? ",\n  " : "\n  ");
    write_value(stream->writer, json_object_new_string(key));
    dds_write_text(stream->writer, ": ");
}

void dds_json_field(dds_json_stream_t *stream, const char *key, json_object *value)
{
    write_key(stream, key);
    write_value(stream->writer, value);
}

void dds_json_begin_list(dds_json_stream_t *stream, const char *key)
{
    write_key(stream, key);
    dds_write_char(stream->writer, '[');
    stream->items = 0;
}

void dds_json_begin_item(dds_json_stream_t *stream)
{
    dds_write_text(stream->writer, stream->items++ > 0 ? ",\n    " : "\n    ");
}

void dds_json_item(dds_json_stream_t *stream, json_object *value)
{
    dds_json_begin_item(stream);
    write_value(stream->writer, value);
}

void dds_json_end_list(dds_json_stream_t *stream)
{
    dds_write_text(stream->writer, stream->items > 0 ? "\n  ]" : "]");
}

void dds_json_end(dds_json_stream_t *stream)
{
    dds_write_text(stream->writer, "\n}\n");
}

/* Reading. */

/* The strict mode of json-c 0.18 refuses every byte that is not ASCII, so it is off for each run of
 * those. Outside a string they are an error in either mode. `end` is where reading stopped. */
static enum json_tokener_error parse_strictly(struct json_tokener *tokener, const dds_text_t *text,
                                              json_object **object, size_t *end)
{
    enum json_tokener_error fault = json_tokener_continue;
    for (*end = 0; fault == json_tokener_continue && *end <= text->length;) {
        const unsigned char *run = (const unsigned char *)text->bytes + *end;
        size_t length = 1;
        while (*end + length <= text->length && run[length] >> 7 == run[0] >> 7)
            length++;
        json_tokener_set_flags(tokener, run[0] >> 7 ? 0 : JSON_TOKENER_STRICT);
        *object = json_tokener_parse_ex(tokener, (const char *)run, (int)length);
        fault = json_tokener_get_error(tokener);
        *end += json_tokener_get_parse_end(tokener);
    }
    return *object && *end < text->length ? json_tokener_error_parse_unexpected : fault;
}

static dds_status_t parse(const dds_text_t *text, json_object **object, dds_error_t *error)
{
    struct json_tokener *tokener = json_tokener_new_ex(1000); /* as deep as Python nests */
    if (!tokener)
        return dds_fail(error, DDS_FAILED, "%s: out of memory", DDS_SHOW(text->name));
    size_t end = 0;
    const enum json_tokener_error fault = parse_strictly(tokener, text, object, &end);
    json_tokener_free(tokener);
    if (fault == json_tokener_success && json_object_is_type(*object, json_type_object))
        return DDS_OK;

    json_object_put(*object);
    *object = NULL;

    /* json-c 0.16 reports success where its memory has run out. */
    const char *cause = json_tokener_error_desc(fault);
    if (fault == json_tokener_success ? text->bytes[strspn(text->bytes, " \t\n")] == '{'
                                      : strcmp(cause, "out of memory") == 0)
        return dds_fail(error, DDS_FAILED, "%s: out of memory", DDS_SHOW(text->name));
    if (fault == json_tokener_success)
        return dds_fail_at(error, text->name, 1, "expected a JSON object, {...}");
    size_t line = 1;
    for (size_t i = 0; i < end && i < text->length; i++)
        line += text->bytes[i] == '\n';
    return dds_fail_at(error, text->name, line, "this is not valid JSON: %s", cause);
}

dds_status_t dds_json_read(const char *path, json_object **object, dds_error_t *error)
{
    *object = NULL;
    dds_text_t text;
    DDS_TRY(dds_text_read(path, &text, error));
    const dds_status_t status = parse(&text, object, error);
    dds_text_free(&text);
    return status;
}

json_object *dds_json_get(const json_object *object, const char *key, json_type type)
{
    json_object *value = NULL;
    json_object_object_get_ex(object, key, &value);
    return json_object_is_type(value, type) ? value : NULL;
}

double dds_json_get_number(const json_object *object, const char *key)
{
    const json_object *value = json_object_object_get(object, key);
    const json_type type = json_object_get_type(value);
    return type == json_type_double || type == json_type_int ? json_object_get_double(value) : NAN;
}
