/* JSON, through json-c. NULL is JSON's null, and whatever is given a value takes it over. */
#ifndef DDS_COORDINATOR_FILES_JSON_H
#define DDS_COORDINATOR_FILES_JSON_H

#include <json-c/json.h>

#include "coordinator/files/text.h"
#include "coordinator/files/writer.h"

/* json-c gives NULL or -1 where memory runs out, which would end as a null or a missing item in the
 * file. So every call that allocates is checked here, under json-c's own name. */
json_object *dds_json_made(json_object *value);
json_object *dds_json_integer(int64_t value);
#define json_object_new_object() dds_json_made(json_object_new_object())
#define json_object_new_array() dds_json_made(json_object_new_array())
#define json_object_new_array_ext(room) dds_json_made(json_object_new_array_ext(room))
#define json_object_new_boolean(value) dds_json_made(json_object_new_boolean(value))
#define json_object_new_int(value) dds_json_integer(value)
#define json_object_new_int64(value) dds_json_integer(value)
#define json_object_new_uint64(value) dds_json_made(json_object_new_uint64(value))
#define json_object_new_double_s(value, text) dds_json_made(json_object_new_double_s(value, text))
#define json_object_new_string(text) dds_json_made(json_object_new_string(text))
#define json_object_array_add(list, item) \
    (json_object_array_add(list, item) ? dds_out_of_memory() : (void)0)

/* The value as text, with json-c's flags. It lasts as long as the value. */
const char *dds_json_text(json_object *value, int flags);

/* The text as a JSON string, with its quotes. */
const char *dds_json_quote(dds_arena_t *arena, const char *text);

/* Printed as the shortest decimal that reads back the same. NaN and infinities are null. */
json_object *dds_json_number(double value);
json_object *dds_json_vector(const double *values, int count);
json_object *dds_json_matrix(const double *values, int rows, int columns); /* a list of rows */

/* Adds a key that `object` lacks. It is not copied, so it must outlive the object. */
void dds_json_put(json_object *object, const char *key, json_object *value);

/* One top-level object, written as it is made: a field per line, and a line per item of a long
 * list. Failures stick to the writer. */
typedef struct {
    dds_writer_t *writer;
    size_t fields, items;
} dds_json_stream_t;

void dds_json_begin(dds_json_stream_t *stream, dds_writer_t *writer);
void dds_json_field(dds_json_stream_t *stream, const char *key, json_object *value);
void dds_json_begin_list(dds_json_stream_t *stream, const char *key);
void dds_json_begin_item(dds_json_stream_t *stream); /* which the caller then writes as text */
void dds_json_item(dds_json_stream_t *stream, json_object *value);
void dds_json_end_list(dds_json_stream_t *stream);
void dds_json_end(dds_json_stream_t *stream);

/* Reads a file that holds one object; the caller releases it with json_object_put. Anything else is
 * DDS_INVALID, with the line and the cause. */
dds_status_t dds_json_read(const char *path, json_object **object, dds_error_t *error);

/* The value of `key` if it is a number, or else NaN. */
double dds_json_get_number(const json_object *object, const char *key);

/* The value of `key` if it has that type, or else NULL. It stays the object's. */
json_object *dds_json_get(const json_object *object, const char *key, json_type type);

#endif
