#include "coordinator/files/names.h"

#include <string.h>

#include "common/random.h"

/* Open addressing with linear probing, at most half full. */
struct dds_name_slot {
    uint32_t hash;
    int32_t ordinal; /* the name's number plus one; 0 in an empty slot */
};

static uint32_t hash_name(const char *name, size_t length)
{
    uint64_t hash = length;
    for (size_t at = 0; at < length; at += 8) {
        uint64_t word = 0;
        for (size_t i = at; i < length && i < at + 8; i++)
            word = word << 8 | (unsigned char)name[i];
        hash = dds_random_bits(hash, word);
    }
    return (uint32_t)hash;
}

/* The slot that holds the name, or the empty one where it belongs. */
static struct dds_name_slot *probe(const dds_names_t *table, const char *name, size_t length,
                                   uint32_t hash)
{
    for (size_t at = hash;; at++) {
        struct dds_name_slot *slot = &table->slots[at & (table->slot_count - 1)];
        if (slot->ordinal == 0)
            return slot;
        if (slot->hash != hash)
            continue;
        const char *held = table->names[slot->ordinal - 1];
        if (strnlen(held, length + 1) == length && memcmp(held, name, length) == 0)
            return slot;
    }
}

void dds_names_reserve(dds_names_t *table, size_t count)
{
    if (2 * count <= table->slot_count)
        return;
    size_t slot_count = 16;
    while (slot_count < 2 * count)
        slot_count *= 2;

    /* A slot keeps its hash, so no name is read again. */
    struct dds_name_slot *slots = DDS_NEW(table->arena, struct dds_name_slot, slot_count);
    for (size_t i = 0; i < table->slot_count; i++) {
        if (table->slots[i].ordinal == 0)
            continue;
        size_t at = table->slots[i].hash & (slot_count - 1);
        while (slots[at].ordinal != 0)
            at = (at + 1) & (slot_count - 1);
        slots[at] = table->slots[i];
    }
    const char **names = DDS_NEW(table->arena, const char *, slot_count / 2);
    for (int32_t i = 0; i < table->count; i++)
        names[i] = table->names[i];
    table->names = names;
    table->slots = slots;
    table->slot_count = slot_count;
}

int32_t dds_names_find(const dds_names_t *table, const char *name, size_t length)
{
    return table->count > 0 ? probe(table, name, length, hash_name(name, length))->ordinal - 1 : -1;
}

int32_t dds_names_add(dds_names_t *table, const char *name, size_t length, bool *added)
{
    dds_names_reserve(table, (size_t)table->count + 1);
    const uint32_t hash = hash_name(name, length);
    struct dds_name_slot *slot = probe(table, name, length, hash);
    if (added)
        *added = slot->ordinal == 0;
    if (slot->ordinal == 0) {
        table->names[table->count++] = dds_arena_text(table->arena, name, length);
        *slot = (struct dds_name_slot){hash, table->count};
    }
    return slot->ordinal - 1;
}
