#include "coordinator/report/page.h"

#include <assert.h>
#include <stdio.h>

#include "coordinator/files/assets.h"

/* In JSON a '<' can only be inside a string, where its escape means the same. Without one, no text
 * can end the script element or open a comment in it. */
static void write_data(dds_writer_t *out, const char *data)
{
    for (const char *bracket; (bracket = strchr(data, '<')); data = bracket + 1) {
        dds_write(out, data, (size_t)(bracket - data));
        dds_write_text(out, "\\u003c");
    }
    dds_write_text(out, data);
}

static const dds_asset_t *find_asset(const char *name, int length)
{
    char path[128];
    snprintf(path, sizeof path, "coordinator/report/assets/%.*s", length, name);
    const dds_asset_t *asset = dds_asset(path);
    assert(asset);
    return asset;
}

/* In page.html, {{data}} stands for the data and {{NAME}} for the asset of that name. */
dds_status_t dds_page_write(dds_folder_t *folder, const char *name, const char *data,
                            dds_error_t *error)
{
    static const char frame[] = "page.html", data_slot[] = "{{data}}";
    dds_writer_t out;
    DDS_TRY(dds_folder_create(folder, name, &out, error));
    const char *rest = find_asset(frame, sizeof frame - 1)->text;
    for (const char *slot; (slot = strstr(rest, "{{"));) {
        const char *end = strstr(slot, "}}");
        dds_write(&out, rest, (size_t)(slot - rest));
        if (strncmp(slot, data_slot, sizeof data_slot - 1) == 0)
            write_data(&out, data);
        else
            dds_write_text(&out, find_asset(slot + 2, (int)(end - slot - 2))->text);
        rest = end + 2;
    }
    dds_write_text(&out, rest);
    return dds_writer_close(&out, error);
}
