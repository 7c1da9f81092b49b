#include "coordinator/report/values.h"

#include <inttypes.h>
#include <stdio.h>

json_object *dds_report_figure(double value)
{
    char text[DDS_NUMBER_BYTES];
    snprintf(text, sizeof text, "%.3g", value);
    return isfinite(value) ? json_object_new_double_s(value, text) : NULL;
}

json_object *dds_report_step(int64_t step)
{
    return step < 0 ? NULL : json_object_new_int64(step);
}

json_object *dds_report_seed(uint64_t seed)
{
    char text[DDS_NUMBER_BYTES];
    snprintf(text, sizeof text, "%" PRIu64, seed);
    return json_object_new_string(text);
}

json_object *dds_report_texts(const char *const *texts, size_t count)
{
    json_object *list = json_object_new_array();
    for (size_t i = 0; i < count; i++)
        json_object_array_add(list, json_object_new_string(texts[i]));
    return list;
}
