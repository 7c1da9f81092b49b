/* The hidden record of a result folder: a line for each file that ddsync put there, with a
 * fingerprint by which an edited file is told from an untouched one. */
#ifndef DDS_COORDINATOR_FILES_RECORD_H
#define DDS_COORDINATOR_FILES_RECORD_H

#include "coordinator/files/names.h"
#include "coordinator/files/writer.h"

#define DDS_RECORD_NAME ".ddsync-files"

/* The bytes of a record's heading, and of each line apart from its name, at most. */
enum { DDS_RECORD_HEADING_BYTES = 128, DDS_RECORD_LINE_BYTES = 19 };

/* `dds_file_record_t record = {.files.arena = arena};` is empty. */
typedef struct {
    dds_names_t files;
    uint64_t *fingerprints; /* by the files' numbers; 0 for a file that is not there */
    size_t capacity;
} dds_file_record_t;

/* "file" or "folder/file", where neither part is hidden and no character is a control. */
bool dds_record_accepts(const char *name);

/* Of the size and the first 4 MiB; 0 unless `name` is a regular file that can be read. */
uint64_t dds_fingerprint(int folder, const char *name);

void dds_record_set(dds_file_record_t *record, const char *name, uint64_t fingerprint);

/* Adds the entries of the file at `path`. Whatever cannot be read counts as not ddsync's. */
void dds_record_read(dds_file_record_t *record, const char *path);
void dds_record_write(const dds_file_record_t *record, dds_writer_t *writer);

#endif
