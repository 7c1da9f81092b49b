/* What folder.c shares with folder_commit.c. */
#ifndef DDS_COORDINATOR_FILES_FOLDER_STATE_H
#define DDS_COORDINATOR_FILES_FOLDER_STATE_H

#include <sys/stat.h>

#include "coordinator/files/record.h"

/* Its presence says that the results beside it are all there. */
#define DDS_SUMMARY_NAME "summary.json"

/* The folder in staging that holds the previous results while a commit can still fail. */
#define DDS_BACKUP_NAME ".previous"

struct dds_folder {
    dds_arena_t arena;
    char *path, *staging_path;
    int descriptor, staging, backup, lock;
    dds_file_record_t previous;
    dds_names_t staged, subfolders;
    dds_names_t made; /* the folders along `path` that this run made, outermost first */
    off_t room,
        commit_room; /* the bytes that the lock file holds, and those that are for the commit */
};

/* LOCK_EX and LOCK_SH also read `previous` afresh. LOCK_UN ends them. */
void dds_folder_lock(struct dds_folder *folder, int operation);

/* The subfolder that `name` lies in, which is added to `subfolders`; or NULL. */
const char *dds_subfolder_of(struct dds_folder *folder, const char *name);

/* S_IFREG, S_IFDIR and so on, without following a link; 0 where there is no such file. */
mode_t dds_file_type(int folder, const char *name);

/* What stands where `name` belongs: its subfolder where that is no real folder (such as a link to
 * elsewhere), or else `name` itself where it exists, or else NULL. */
const char *dds_folder_obstacle(struct dds_folder *folder, const char *name);

#endif
