/* report.html: one page that opens offline, for a run, for several runs or for a sweep. */
#ifndef DDS_COORDINATOR_REPORT_REPORT_H
#define DDS_COORDINATOR_REPORT_REPORT_H

#include "coordinator/design/design.h"
#include "coordinator/files/folder.h"
#include "coordinator/report/series.h"
#include "coordinator/results/outcome.h"

/* --- Runs --- */

/* Creates report.json, which holds what the page draws, and report.html. Both are bounded in size
 * whatever the agents and steps. `design` and `series` may be NULL where the run ended early. */
dds_status_t dds_report_write(dds_folder_t *folder, const dds_model_t *model,
                              const dds_design_t *design, const dds_outcome_t *outcome,
                              const dds_series_t *series, dds_error_t *error);

enum { DDS_MAX_COMPARED_RUNS = 8 };

/* Draws one run again from its report.json, or overlays several. The page is report.html in the
 * folder `out`, or in the first of `folders` where that is NULL. An overlay is comparison.html
 * where that folder has results of its own. `*path` is the page's, and lives in `arena`. */
dds_status_t dds_report_runs(dds_arena_t *arena, const char *const *folders, size_t count,
                             const char *out, const char **path, dds_warnings_t *warnings,
                             dds_error_t *error);

/* --- Sweeps --- */

typedef struct {
    const char *name; /* as in sweep.csv */
    size_t count;
    const char *const *values; /* count, as in sweep.csv; the page sorts those that are numbers */
    const char *const *flags;  /* count: the shell words that set each, such as "--drop 0.1" */
} dds_report_key_t;

typedef struct {
    uint64_t seed;
    const char *verdict; /* as in sweep.csv */
    dds_score_t score;
} dds_report_row_t;

/* One combination of values. A figure that does not exist is NaN. */
typedef struct {
    const size_t *values; /* for each key, an index into its values */
    int64_t synchronized, not_synchronized, diverged, unsolvable; /* the sum is the seeds run */
    double share_low, share_high;       /* the 95 % interval of the share that synchronized */
    double settled_median, settled_p95; /* over the seeds that synchronized */
    size_t row_count;
    const dds_report_row_t *rows; /* all of its rows or some; the page keeps a bounded number */
} dds_report_cell_t;

/* What a search found for one combination of the other keys. */
typedef struct {
    const size_t *values; /* as in a cell; the searched key's entry is ignored */
    double holds, fails;  /* the share is at the level or above at one, and below it at the other;
                             NaN for a side that the range does not reach */
} dds_report_bracket_t;

typedef struct {
    const char *scenario;   /* its path, for the title */
    const char *command;    /* shell words; with a cell's flags and "--seed N" they repeat a row */
    const char *incomplete; /* a sentence on what is missing (a shard, an interrupt), or NULL */
    size_t key_count, cell_count;
    const dds_report_key_t *keys;
    const dds_report_cell_t *cells; /* in any order; combinations may be missing */

    /* The result of --find, where bracket_count is not 0. */
    size_t searched_key, bracket_count;
    double level;
    const dds_report_bracket_t *brackets;
} dds_report_sweep_t;

/* Creates report.html. */
dds_status_t dds_report_write_sweep(dds_folder_t *folder, const dds_report_sweep_t *sweep,
                                    dds_error_t *error);

#endif
