/* Memory that is freed all at once. No allocation here returns NULL. */
#ifndef DDS_COMMON_ARENA_H
#define DDS_COMMON_ARENA_H

#include <setjmp.h>
#include <stddef.h>

#include "common/error.h"

/* Zero-initialized is empty. When memory runs out the arena jumps to `escape`, which a library
 * sets in order to return an error; without one, the program says so and exits with DDS_FAILED. */
typedef struct {
    struct dds_arena_block *blocks;
    char *next;
    size_t room, block_bytes;
    jmp_buf *escape;
} dds_arena_t;

/* Zeroed memory for `count` items, aligned for any standard type. */
void *dds_arena_alloc(dds_arena_t *arena, size_t count, size_t size)
    __attribute__((returns_nonnull));
#define DDS_NEW(arena, type, count) ((type *)dds_arena_alloc(arena, (size_t)(count), sizeof(type)))

void *dds_arena_copy(dds_arena_t *arena, const void *items, size_t count, size_t size);
char *dds_arena_text(dds_arena_t *arena, const char *text, size_t length); /* adds the NUL */
char *dds_arena_format(dds_arena_t *arena, const char *format, ...) DDS_PRINTF(2);

/* Frees everything; the arena is empty and usable again. */
void dds_arena_free(dds_arena_t *arena);

/* For the few things that grow or outlive an arena: calloc and realloc that exit with DDS_FAILED
 * when memory runs out. The caller frees. */
void *dds_alloc(size_t count, size_t size) __attribute__((returns_nonnull));
void *dds_resize(void *items, size_t count, size_t size) __attribute__((returns_nonnull));

/* Returns `items` with room for at least `needed`, doubling `*capacity` as far as it must. */
void *dds_grow(void *items, size_t *capacity, size_t needed, size_t size);

#endif
