#include "coordinator/report/series.h"

struct dds_series {
    int64_t steps;
};

dds_series_t *dds_series_new(dds_arena_t *arena, const dds_model_t *model)
{
    (void)model;
    return DDS_NEW(arena, dds_series_t, 1);
}

void dds_series_add(dds_series_t *series, const dds_frame_t *frame,
                    const dds_frame_errors_t *errors)
{
    (void)errors;
    series->steps = frame->step + 1;
}
