/* A table that numbers names 0, 1, 2, ... in the order in which they are added. */
#ifndef DDS_COORDINATOR_FILES_NAMES_H
#define DDS_COORDINATOR_FILES_NAMES_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "common/arena.h"

/* `dds_names_t table = {.arena = arena};` is empty. All of it lives in the arena. */
typedef struct {
    dds_arena_t *arena;
    int32_t count;
    const char **names; /* count copies, each with a NUL; the array moves as it grows */
    struct dds_name_slot *slots;
    size_t slot_count;
} dds_names_t;

/* Makes room for `count` names, which spares the memory and time of growing. */
void dds_names_reserve(dds_names_t *table, size_t count);

/* The name's number, or -1. A name need not end in a NUL, and must hold none. */
int32_t dds_names_find(const dds_names_t *table, const char *name, size_t length);

/* The name's number; a new name is copied and gets the next. `added` may be NULL. */
int32_t dds_names_add(dds_names_t *table, const char *name, size_t length, bool *added);

#endif
