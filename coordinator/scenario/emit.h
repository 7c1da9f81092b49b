/* YAML's flow style, written so that any reader of YAML gets the same names and numbers back. */
#ifndef DDS_COORDINATOR_SCENARIO_EMIT_H
#define DDS_COORDINATOR_SCENARIO_EMIT_H

#include "common/vector.h"
#include "coordinator/files/writer.h"

/* Each writes `before`, such as ", name: ", and then the value. */
void dds_emit_text(dds_writer_t *out, const char *before, const char *text);
void dds_emit_flag(dds_writer_t *out, const char *before, bool flag);
void dds_emit_integer(dds_writer_t *out, const char *before, int64_t value);
void dds_emit_number(dds_writer_t *out, const char *before, double value);

/* These two write nothing at all where the entries are NULL. */
void dds_emit_vector(dds_writer_t *out, const char *before, const double *entries, int length);
void dds_emit_matrix(dds_writer_t *out, const char *before, dds_matrix_t matrix);

#endif
