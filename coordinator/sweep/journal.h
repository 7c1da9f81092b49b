/* The rows of an unfinished sweep, on disk. Each sweep has a journal of its own, named after its
 * fingerprint, so a changed scenario neither reuses nor destroys the rows of the earlier one. */
#ifndef DDS_COORDINATOR_SWEEP_JOURNAL_H
#define DDS_COORDINATOR_SWEEP_JOURNAL_H

#include "coordinator/files/folder.h"
#include "coordinator/sweep/plan.h"
#include "coordinator/sweep/rows.h"

/* Zero-initialized is closed. */
typedef struct {
    const char *path; /* lasts as the folder does */
    dds_writer_t writer;
    const dds_plan_t *plan;
    dds_rows_t *rows; /* the caller's, which every row joins */
    bool deletable;   /* it has been read, and holds no row of another shard */
} dds_row_journal_t;

/* Adds the rows of the plan's shard that the journal holds to `rows`, and sorts them. A damaged
 * line is passed over, so that its run is made again. Warns of other sweeps' journals. A journal
 * that another process has open is DDS_INVALID. Close it after a failure too, before the folder. */
dds_status_t dds_row_journal_open(dds_row_journal_t *journal, dds_folder_t *folder,
                                  const dds_plan_t *plan, dds_rows_t *rows,
                                  dds_warnings_t *warnings, dds_error_t *error);

/* Once this returns, the rows survive a kill. They are not synced, which would slow a quick sweep:
 * a power cut costs only the time to run the last ones again. */
dds_status_t dds_row_journal_append(dds_row_journal_t *journal, const dds_row_t *rows, size_t count,
                                    dds_error_t *error);

/* Deletes the file unless its rows are still `needed`, or some are another shard's. */
void dds_row_journal_close(dds_row_journal_t *journal, bool needed);

/* True where the folder holds a journal. */
bool dds_row_journal_in(const char *folder);

#endif
