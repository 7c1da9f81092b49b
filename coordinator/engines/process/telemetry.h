/* Keeps the processes' reports until a window has them all, and turns them into frames. */
#ifndef DDS_COORDINATOR_ENGINES_PROCESS_TELEMETRY_H
#define DDS_COORDINATOR_ENGINES_PROCESS_TELEMETRY_H

#include "coordinator/engines/process/session.h"
#include "coordinator/engines/process/windows.h"
#include "proto/queue.h"

typedef struct {
    int n, m; /* what its rows hold of x and u: 0 unless the record is full */
    dds_queue_t reports;
    dds_unpacker_t rows; /* the rest of the report that is being recorded */
} dds_reporter_t;

typedef struct {
    dds_listener_t listener; /* for REPORT */
    dds_session_t *session;
    dds_windows_t *windows;
    dds_recorder_t *recorder;
    dds_reporter_t *reporters; /* a node each */
    double *x0, *y0, *y, *z, **x, **u;
    bool diverged; /* the recorder has had its last frame */
} dds_telemetry_t;

/* It lives in the session's arena, but for the reports. */
dds_telemetry_t dds_telemetry_new(dds_session_t *session, const dds_design_t *design,
                                  dds_windows_t *windows, dds_recorder_t *recorder);
void dds_telemetry_free(dds_telemetry_t *telemetry);

/* The numbers in one step of this node's reports. */
size_t dds_telemetry_row_width(const dds_telemetry_t *telemetry, int32_t node);

/* Records and closes each window that is complete. Where the run is `ending`, a message that has
 * not arrived by now is lost. */
dds_status_t dds_telemetry_record(dds_telemetry_t *telemetry, bool ending, dds_error_t *error);

#endif
