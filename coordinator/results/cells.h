/* The cells of trace.csv and states/ that follow a row's first. */
#ifndef DDS_COORDINATOR_RESULTS_CELLS_H
#define DDS_COORDINATOR_RESULTS_CELLS_H

#include "coordinator/files/writer.h"

/* ",x1,x2,x3" */
static inline void dds_write_numbered_columns(dds_writer_t *writer, char letter, int count)
{
    for (int k = 1; k <= count; k++)
        dds_write_format(writer, ",%c%d", letter, k);
}

/* The cell of an agent that is down stays empty. */
static inline void dds_write_next_cell(dds_writer_t *writer, bool up, double value)
{
    dds_write_char(writer, ',');
    if (up)
        dds_write_double(writer, value);
}

#endif
