/* YAML or JSON as a tree of texts, each of which remembers its line. Nothing is taken for a number
 * or a truth value here: only the key above a text knows whether `07` is seven or a name. */
#ifndef DDS_COORDINATOR_FILES_DOCUMENT_H
#define DDS_COORDINATOR_FILES_DOCUMENT_H

#include <stdbool.h>
#include <stdint.h>

#include "common/arena.h"
#include "coordinator/files/text.h"

typedef enum { DDS_NODE_TEXT, DDS_NODE_LIST, DDS_NODE_MAP } dds_node_kind_t;

/* Aliases and merge keys are resolved, and a map's keys are different texts. Nodes may share their
 * items, so a change to the tree copies the path to it. */
typedef struct dds_node {
    uint8_t kind;    /* dds_node_kind_t */
    bool plain;      /* a text without quotes */
    uint16_t origin; /* 0 for the file, i + 1 for override i */
    uint32_t line;
    size_t count; /* bytes of a text, items of a list, pairs of a map */
    union {
        const char *text;
        const struct dds_node *items; /* of a map: key, value, key, value, ... */
    };
} dds_node_t;

/* Parses UTF-8 into `arena`, within the limits on depth and on values. Messages begin with `name`,
 * and with the line too where `origin` is 0. An empty document is an empty text. */
dds_status_t dds_document_parse(dds_arena_t *arena, const char *name, uint16_t origin,
                                const char *text, dds_node_t *root, dds_error_t *error);

/* The same for a file of JSON, whose numbers, truth values and nulls become plain texts. Of a
 * repeated key the last counts, a text may hold a NUL, and NaN and Infinity pass, as in Python. */
dds_status_t dds_document_parse_json(dds_arena_t *arena, const dds_text_t *text, dds_node_t *root,
                                     dds_error_t *error);

/* Nothing at all, `~` or `null`. */
bool dds_node_is_null(const dds_node_t *node);

/* A list of lists or maps, which cannot be one such item by itself. */
bool dds_node_is_nested(const dds_node_t *node);

/* Without regard to case, to space around the word, or to which of "-_ " joins its parts. */
bool dds_node_is_word(const dds_node_t *node, const char *word);

/* The value of `key`; NULL where there is none, or `map` is NULL or no map. */
const dds_node_t *dds_node_get(const dds_node_t *map, const char *key);

#endif
