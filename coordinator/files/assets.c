#include "coordinator/files/assets.h"

#include <string.h>

const dds_asset_t *dds_asset(const char *path)
{
    for (const dds_asset_t *asset = dds_assets; asset->path; asset++)
        if (strcmp(asset->path, path) == 0)
            return asset;
    return NULL;
}
