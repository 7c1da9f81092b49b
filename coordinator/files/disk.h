/* The calls that wait for the disk, made for many files at once. Only the files named are waited
 * for, and never the whole file system, to which another program may be writing gigabytes.
 *
 * A `name` is relative to the open `folder`. The result is 0 or an errno. A file that is not there,
 * or that its file system has no way to sync, is no failure. */
#ifndef DDS_COORDINATOR_FILES_DISK_H
#define DDS_COORDINATOR_FILES_DISK_H

#include "coordinator/files/names.h"

/* Syncs a folder's list of files. A folder that may be written but not read is passed over. */
int dds_sync_folder(int folder, const char *name);

/* Syncs the files' contents. After a failure `*failed` is the name of a file that had it. */
int dds_sync_files(int folder, const dds_names_t *files, const char **failed);

/* Removes as many of the files as it can. */
void dds_remove_files(int folder, const dds_names_t *files);

#endif
