/* The hidden record of a result folder: a line for each file that ddsync put there. A line is a
 * fingerprint in 16 hexadecimal digits, two spaces and the file's name. The fingerprint tells an
 * edited file from an untouched one, also in a copy of the folder, where the times are new. */
#ifndef DDS_COORDINATOR_FILES_RECORD_H
#define DDS_COORDINATOR_FILES_RECORD_H

#include "coordinator/files/names.h"

#define DDS_RECORD_NAME ".ddsync-files"
#define DDS_RECORD_HEADING "# The files that ddsync wrote here, and may replace. Format 1.\n"

enum { DDS_RECORD_NAME_COLUMN = 18 };

typedef struct {
    dds_names_t files, lines;
} dds_file_record_t;

/* "file" or "folder/file", where neither part is hidden and no character is a control. */
bool dds_record_accepts(const char *name);

/* The line for the file as it is now, from its size and first 4 MiB. It is empty unless `name` is a
 * regular file in the open `folder` that can be read. */
const char *dds_record_line(dds_arena_t *arena, int folder, const char *name);

/* Whatever cannot be read counts as not ddsync's. */
dds_file_record_t dds_record_read(dds_arena_t *arena, const char *path);

#endif
