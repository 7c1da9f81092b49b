#include "coordinator/engines/process/telemetry.h"

#include "common/limits.h"

size_t dds_telemetry_row_width(const dds_telemetry_t *telemetry, int32_t node)
{
    const dds_exosystem_t *exosystem = telemetry->session->exosystem;
    const dds_reporter_t *reporter = &telemetry->reporters[node];
    return (size_t)exosystem->p + exosystem->n0 + reporter->n + reporter->m;
}

static dds_status_t take_report(dds_listener_t *listener, int32_t node, dds_unpacker_t body,
                                zmq_msg_t *frame, dds_error_t *error)
{
    dds_telemetry_t *telemetry = (dds_telemetry_t *)listener;
    dds_windows_t *windows = telemetry->windows;
    dds_roster_t *roster = &telemetry->session->roster;
    dds_queue_t *reports = &telemetry->reporters[node].reports;
    const int64_t number = windows->closed + (int64_t)reports->count;
    dds_window_t *window = number < windows->opened ? dds_windows_at(windows, number) : NULL;
    const bool lists_arrivals = windows->real_time && node < windows->wiring->agents;

    dds_report_t report;
    if (!window || !dds_unpack_report(body, dds_telemetry_row_width(telemetry, node), &report) ||
        report.first != window->first || report.count != window->count ||
        !(lists_arrivals ? dds_windows_note(windows, node, report) : report.arrival_count == 0))
        return dds_hub_reject(roster, node, DDS_REPORT, error);
    window->reports++;
    roster->peers[node].reported = window->first + window->count;
    roster->progress_s = roster->watch.now_s;
    dds_roster_advance(roster, node, roster->peers[node].reported);
    dds_queue_push(reports, frame);
    return DDS_OK;
}

dds_telemetry_t dds_telemetry_new(dds_session_t *session, const dds_design_t *design,
                                  dds_windows_t *windows, dds_recorder_t *recorder)
{
    dds_arena_t *arena = &session->arena;
    const int32_t agents = session->model->wiring.agents;
    const int n0 = session->exosystem->n0, p = session->exosystem->p;
    dds_telemetry_t telemetry = {
        .listener = {DDS_REPORT, take_report},
        .session = session,
        .windows = windows,
        .recorder = recorder,
        .reporters = DDS_NEW(arena, dds_reporter_t, agents + 1),
        .x0 = DDS_NEW(arena, double, n0),
        .y0 = DDS_NEW(arena, double, p),
        .y = DDS_NEW(arena, double, p *agents),
        .z = DDS_NEW(arena, double, n0 *agents),
    };
    if (session->options->record != DDS_RECORD_FULL)
        return telemetry;
    telemetry.x = DDS_NEW(arena, double *, agents);
    telemetry.u = DDS_NEW(arena, double *, agents);
    for (int32_t i = 0; i < agents; i++) {
        const dds_gains_t *gains = &design->agents[i].gains;
        telemetry.reporters[i] = (dds_reporter_t){.n = gains->shape.n, .m = gains->shape.m};
        telemetry.x[i] = DDS_NEW(arena, double, gains->shape.n);
        telemetry.u[i] = DDS_NEW(arena, double, gains->shape.m);
    }
    return telemetry;
}

void dds_telemetry_free(dds_telemetry_t *telemetry)
{
    for (int32_t node = 0; node < telemetry->session->roster.count; node++)
        dds_queue_free(&telemetry->reporters[node].reports);
}

/* The first row that is past the bound, whatever an external agent itself says of that. */
static int32_t find_divergence(dds_report_t report, size_t row_width)
{
    for (int32_t row = 0; row < report.count && row != report.diverged; row++)
        for (size_t i = 0; i < row_width; i++)
            if (!(fabs(dds_unpack_f64(&report.rows)) <= DDS_DIVERGENCE_BOUND))
                return row;
    return report.diverged;
}

typedef struct {
    int32_t row, agent;
} divergence_t;

/* Opens each node's oldest report, and finds the first row and agent that diverged. */
static divergence_t open_reports(dds_telemetry_t *telemetry)
{
    const dds_model_t *model = telemetry->session->model;
    divergence_t first = {INT32_MAX, DDS_NONE};
    for (int32_t node = 0; node <= model->wiring.agents; node++) {
        dds_reporter_t *reporter = &telemetry->reporters[node];
        const size_t width = dds_telemetry_row_width(telemetry, node);
        dds_report_t report;
        (void)dds_unpack_report(dds_queue_front(&reporter->reports).body, width, &report);
        reporter->rows = report.rows;
        if (node == model->wiring.agents)
            break;
        if (model->agents[node].external)
            report.diverged = find_divergence(report, width);
        if (report.diverged != DDS_NONE && report.diverged < first.row)
            first = (divergence_t){report.diverged, node};
        if (report.overruns > 0)
            dds_recorder_overruns(telemetry->recorder, node, report.overruns);
    }
    return first;
}

static void read_row(dds_telemetry_t *telemetry)
{
    const int32_t agents = telemetry->session->model->wiring.agents;
    const int n0 = telemetry->session->exosystem->n0, p = telemetry->session->exosystem->p;
    for (int32_t i = 0; i < agents; i++) {
        dds_reporter_t *reporter = &telemetry->reporters[i];
        dds_unpacker_t rows = reporter->rows;
        for (int k = 0; k < p; k++)
            telemetry->y[k * agents + i] = dds_unpack_f64(&rows);
        for (int k = 0; k < n0; k++)
            telemetry->z[k * agents + i] = dds_unpack_f64(&rows);
        if (telemetry->x) {
            dds_unpack_doubles(&rows, telemetry->x[i], reporter->n);
            dds_unpack_doubles(&rows, telemetry->u[i], reporter->m);
        }
        reporter->rows = rows;
    }
    dds_unpack_doubles(&telemetry->reporters[agents].rows, telemetry->y0, p);
    dds_unpack_doubles(&telemetry->reporters[agents].rows, telemetry->x0, n0);
}

static dds_status_t record_window(dds_telemetry_t *telemetry, const dds_window_t *window,
                                  dds_error_t *error)
{
    const dds_wiring_t *wiring = telemetry->windows->wiring;
    const divergence_t divergence = open_reports(telemetry);
    for (int64_t row = 0; row < window->count && !telemetry->diverged; row++) {
        read_row(telemetry);
        telemetry->diverged = row == divergence.row;
        const dds_frame_t frame = {
            .step = window->first + row,
            .x0 = telemetry->x0,
            .y0 = telemetry->y0,
            .y = telemetry->y,
            .z = telemetry->z,
            .x = (const double *const *)telemetry->x,
            .u = (const double *const *)telemetry->u,
            .down = window->down ? window->down + row * wiring->agents : NULL,
            .fates = window->fates ? window->fates + row * wiring->link_count : NULL,
            .diverged = telemetry->diverged ? divergence.agent : -1,
        };
        DDS_TRY(dds_recorder_step(telemetry->recorder, &frame, error));
    }
    return DDS_OK;
}

dds_status_t dds_telemetry_record(dds_telemetry_t *telemetry, bool ending, dds_error_t *error)
{
    dds_windows_t *windows = telemetry->windows;
    const dds_roster_t *roster = &telemetry->session->roster;
    while (windows->closed < windows->opened && !telemetry->diverged) {
        const dds_window_t *window = dds_windows_at(windows, windows->closed);
        if (window->reports < roster->count ||
            (windows->real_time && !ending && !dds_windows_settled(windows, roster->peers)))
            break;
        if (windows->real_time)
            dds_windows_resolve(windows);
        DDS_TRY(record_window(telemetry, window, error));
        for (int32_t node = 0; node < roster->count; node++)
            dds_queue_pop(&telemetry->reporters[node].reports);
        dds_windows_close(windows);
    }
    return DDS_OK;
}
