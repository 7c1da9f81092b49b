/* The few items with the highest keys, out of any number that are offered. */
#ifndef DDS_COORDINATOR_REPORT_RANKING_H
#define DDS_COORDINATOR_REPORT_RANKING_H

#include <stdint.h>

enum { DDS_RANKED = 20 };

/* Zero-initialized is empty. The highest comes first, and of equal keys the one offered first. */
typedef struct {
    int count;
    int32_t items[DDS_RANKED];
    double keys[DDS_RANKED];
} dds_ranking_t;

static inline void dds_ranking_offer(dds_ranking_t *ranking, int32_t item, double key)
{
    if (ranking->count == DDS_RANKED && key <= ranking->keys[DDS_RANKED - 1])
        return;
    int place = ranking->count < DDS_RANKED ? ranking->count++ : DDS_RANKED - 1;
    for (; place > 0 && key > ranking->keys[place - 1]; place--) {
        ranking->items[place] = ranking->items[place - 1];
        ranking->keys[place] = ranking->keys[place - 1];
    }
    ranking->items[place] = item;
    ranking->keys[place] = key;
}

#endif
