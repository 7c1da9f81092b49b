/* `ddsync check`: what can be said of a scenario without running it. */
#ifndef DDS_COORDINATOR_CHECK_CHECK_H
#define DDS_COORDINATOR_CHECK_CHECK_H

#include "sim/model.h"

typedef enum { DDS_CHECK_WORDS, DDS_CHECK_JSON, DDS_CHECK_DOT } dds_check_format_t;

/* Prints on standard output. Where an assumption fails, or a given L or H is unstable, it prints
 * all the same and returns DDS_UNSOLVABLE with the first reason. DDS_FAILED if it cannot write. */
dds_status_t dds_check(const dds_model_t *model, dds_check_format_t format,
                       dds_warnings_t *warnings, dds_error_t *error);

#endif
