/* What folder.c, folder_commit.c and folder_journal.c share. */
#ifndef DDS_COORDINATOR_FILES_FOLDER_STATE_H
#define DDS_COORDINATOR_FILES_FOLDER_STATE_H

#include <limits.h>

#include "coordinator/files/folder.h"
#include "coordinator/files/record.h"

/* Its presence says that the results beside it are all there. */
#define DDS_SUMMARY_NAME "summary.json"

struct dds_folder {
    dds_arena_t arena;
    char *path, *staging_path;
    size_t first_made; /* the length of the shortest prefix of `path` that this run made, or 0 */
    int descriptor, staging, staging_lock;
    dds_file_record_t previous, staged;
    size_t record_bytes, record_room; /* what the new record needs, and what is held for it */
};

/* Where `name` is after the commit. It lasts as the folder does. */
const char *dds_folder_path(dds_folder_t *folder, const char *name);

/* `operation` is LOCK_EX, LOCK_SH or LOCK_UN. */
void dds_folder_lock(dds_folder_t *folder, int operation);

/* Reads `previous` afresh. */
void dds_folder_read_record(dds_folder_t *folder);

void dds_folder_release_room(dds_folder_t *folder);

/* Whether `name` lies in a subfolder, and which. */
bool dds_subfolder_of(const char *name, char subfolder[NAME_MAX + 1]);

#endif
