/* Files built into the program: the report's page, style and scripts, and the example scenarios. */
#ifndef DDS_COORDINATOR_ASSETS_H
#define DDS_COORDINATOR_ASSETS_H

#include <stddef.h>

typedef struct {
    const char *path; /* from the source tree's root, such as "configs/paper.yaml" */
    const char *text; /* with a NUL after it */
    size_t length;
} dds_asset_t;

/* Sorted by path, and ended by an entry whose path is NULL. scripts/embed.sh generates it. */
extern const dds_asset_t dds_assets[];

/* NULL where there is none. */
const dds_asset_t *dds_asset(const char *path);

#endif
