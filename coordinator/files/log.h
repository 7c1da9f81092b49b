/* Data files: a row per step, with the columns u1.., x1.., y1.., for a leader r1.., and optionally
 * `episode`. Two successive rows of an episode are one sample. docs/data.md has the details. */
#ifndef DDS_COORDINATOR_FILES_LOG_H
#define DDS_COORDINATOR_FILES_LOG_H

#include "coordinator/files/log_reader.h"
#include "coordinator/files/writer.h"

/* The samples live in `arena`, and there is one at least. Failures are DDS_INVALID, with the file,
 * the line and the cause. Samples that touch a gap are left out, with a warning. */
dds_status_t dds_log_parse(dds_arena_t *arena, const dds_text_t *text,
                           const dds_log_layout_t *layout, dds_samples_t *samples,
                           dds_warnings_t *warnings, dds_error_t *error);

/* Writes a data file that reads back as the same finite samples, bit for bit. */
void dds_log_write(dds_writer_t *writer, const dds_samples_t *samples);

#endif
