/* Single values and short lists, as the page's data holds them. */
#ifndef DDS_COORDINATOR_REPORT_VALUES_H
#define DDS_COORDINATOR_REPORT_VALUES_H

#include "coordinator/files/json.h"

/* Rounded to three digits, which is all that the page prints. */
json_object *dds_report_figure(double value);

/* Null where it is negative. */
json_object *dds_report_step(int64_t step);

/* As text, since a script's numbers hold only 53 bits. */
json_object *dds_report_seed(uint64_t seed);

json_object *dds_report_texts(const char *const *texts, size_t count);

#endif
