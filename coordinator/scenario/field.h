/* A node with the way to it, so that any refusal gives the file, the line and the key; and the
 * tables that say which keys a map takes. */
#ifndef DDS_COORDINATOR_SCENARIO_FIELD_H
#define DDS_COORDINATOR_SCENARIO_FIELD_H

#include "coordinator/files/text.h"
#include "coordinator/scenario/document.h"

/* What all fields of one scenario share. `warnings` and `error` are the loader's. */
typedef struct {
    dds_arena_t *arena;
    const char *const *origins; /* the file's path, then each override's flag */
    dds_warnings_t *warnings;
    dds_error_t *error;
} dds_reading_t;

typedef struct dds_field {
    const dds_reading_t *reading;
    const dds_node_t *node;         /* NULL where the key is absent */
    const struct dds_field *parent; /* NULL at the root */
    const char *key;                /* NULL for an item of a list */
    size_t index;
} dds_field_t;

/* Item or value number `index` of a list or map, and the value of a key. Each points to its parent.
 */
dds_field_t dds_field_child(const dds_field_t *parent, size_t index);
dds_field_t dds_field_at(const dds_field_t *map, const char *key);

/* A copy in the scenario's arena, with its parents, for a field that outlives its reader. */
const dds_field_t *dds_field_keep(const dds_field_t *field);

/* "paper.yaml:12: plants.cart.B", or "--set steps=x: steps". */
typedef struct {
    char text[DDS_MESSAGE_BYTES / 2];
} dds_place_t;
dds_place_t dds_field_place(const dds_field_t *field);

/* Puts the field's place before the message in `error`. */
void dds_field_locate(const dds_field_t *field, dds_error_t *error);

/* Fills the loader's error, and yields DDS_INVALID. */
#define dds_refuse(field, ...)                                         \
    (dds_error_set((field)->reading->error, DDS_INVALID, __VA_ARGS__), \
     dds_field_locate(field, (field)->reading->error), DDS_INVALID)

/* The same with "expected <what>, found <the value>". */
#define dds_refuse_value(field, what) (dds_field_expected(field, what), DDS_INVALID)
void dds_field_expected(const dds_field_t *field, const char *what);

/* "did you mean 'cart'?" where something is near, or else `otherwise`. */
dds_place_t dds_did_you_mean(const char *word, const char *const *candidates, size_t count,
                             const char *otherwise);

/* --- Single values. Each reader leaves its result as it was where the field is absent. --- */

typedef enum {
    DDS_AS_SECTION,     /* dds_field_t; a key with nothing under it counts as absent */
    DDS_AS_FIELD,       /* dds_field_t */
    DDS_AS_FLAG,        /* bool */
    DDS_AS_NONNEGATIVE, /* double */
    DDS_AS_POSITIVE,    /* double */
    DDS_AS_PROBABILITY, /* double */
    DDS_AS_STEP,        /* int64_t, from 0 */
    DDS_AS_COUNT,       /* int64_t, from 1 */
    DDS_AS_NAME         /* dds_field_t, for dds_read_name: `null` is a name like any other */
} dds_value_kind_t;

/* `kind` is one of the three that give a double. "10%" is 0.1. */
dds_status_t dds_read_number(const dds_field_t *field, dds_value_kind_t kind, double *value);

/* Takes "300" and "3e2". */
dds_status_t dds_read_integer(const dds_field_t *field, int64_t least, int64_t most,
                              int64_t *value);

/* Takes true, yes, on and 1, and their opposites. */
dds_status_t dds_read_flag(const dds_field_t *field, bool *flag);

/* As typed: one to DDS_MAX_NAME_BYTES bytes. */
dds_status_t dds_read_name(const dds_field_t *field, const char **name);

/* The index of the word in `choices`, which ends in NULL; letter case does not matter. */
dds_status_t dds_read_choice(const dds_field_t *field, const char *const *choices, int *choice);

/* --- Maps --- */

/* One key of a map, and where in a structure its value goes. A table ends in {0}. */
typedef struct {
    const char *name;
    dds_value_kind_t kind;
    size_t offset;
    const char *example; /* of a value, where the key is required; or else NULL */
} dds_map_key_t;

#define DDS_KEY(type, member, kind)                          \
    {                                                        \
#member, DDS_AS_##kind, offsetof(type, member), NULL \
    }
#define DDS_REQUIRED_KEY(type, member, kind, example)           \
    {                                                           \
#member, DDS_AS_##kind, offsetof(type, member), example \
    }

/* Reads a map into `target`, and refuses a key that is unknown or missing. An absent map is an
 * empty one, and `null` stands for an absent key. */
dds_status_t dds_read_map(const dds_field_t *field, const dds_map_key_t *keys, void *target);

/* Refuses a second of these fields, and with `required` also none. `fields` ends in NULL. */
dds_status_t dds_one_of(const dds_field_t *const *fields, bool required);

#endif
