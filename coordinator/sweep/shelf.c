#include "coordinator/sweep/shelf.h"

#include <stdatomic.h>
#include <string.h>
#include <sys/mman.h>

enum { BUCKETS = 1 << 16, ROOM_BYTES = 256 << 20 };

/* The matrices follow the agents. Pointers hold in every process, since a fork keeps addresses. */
typedef struct entry {
    uint64_t key;
    struct entry *next;
    dds_member_design_t agents[];
} entry_t;

struct dds_shelf {
    _Atomic(entry_t *) buckets[BUCKETS];
    atomic_uint_least64_t used_bytes;
    _Alignas(entry_t) char room[ROOM_BYTES]; /* takes memory only as it fills */
};

dds_shelf_t *dds_shelf_new(void)
{
    void *shelf = mmap(NULL, sizeof(dds_shelf_t), PROT_READ | PROT_WRITE,
                       MAP_SHARED | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
    return shelf == MAP_FAILED ? NULL : shelf;
}

void dds_shelf_destroy(dds_shelf_t *shelf)
{
    if (shelf)
        munmap(shelf, sizeof *shelf);
}

dds_member_design_t *dds_shelf_find(dds_shelf_t *shelf, uint64_t key)
{
    entry_t *entry = shelf ? atomic_load(&shelf->buckets[key % BUCKETS]) : NULL;
    while (entry && entry->key != key)
        entry = entry->next;
    return entry ? entry->agents : NULL;
}

void dds_shelf_put(dds_shelf_t *shelf, uint64_t key, const dds_model_t *model,
                   const dds_member_design_t *agents)
{
    if (!shelf)
        return;
    const size_t count = (size_t)model->wiring.agents;
    size_t bytes = sizeof(entry_t) + count * sizeof *agents;
    for (size_t i = 0; i < count; i++)
        bytes += dds_gain_list(&agents[i].gains).length * sizeof(double);
    const uint64_t start = atomic_fetch_add(&shelf->used_bytes, bytes);
    if (start + bytes > ROOM_BYTES)
        return;

    entry_t *entry = (entry_t *)(shelf->room + start);
    double *next = (double *)(entry->agents + count);
    entry->key = key;
    for (size_t i = 0; i < count; i++) {
        entry->agents[i] = agents[i];
        const size_t length = dds_gain_list(&agents[i].gains).length;
        entry->agents[i].gains.values = memcpy(next, agents[i].gains.values, length * sizeof *next);
        next += length;
    }

    /* Others see the entry only once it is whole. */
    _Atomic(entry_t *) *bucket = &shelf->buckets[key % BUCKETS];
    while (!atomic_compare_exchange_weak(bucket, &entry->next, entry))
        continue;
}
