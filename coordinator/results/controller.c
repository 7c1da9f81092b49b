#include "coordinator/results/controller.h"

#include <ctype.h>

#include "agents/averaging.h"
#include "common/interrupt.h"
#include "coordinator/files/assets.h"

/* A name enters the C text only as its file name, which can end no comment. */
typedef struct {
    dds_arena_t arena;
    const dds_model_t *model;
    const dds_observer_gains_t *observer;
    const char *const *file_names; /* of every node */
    int32_t agent, first_link, link_count;
    const dds_gains_t *gains;
    bool leader;
    const char *id;
} header_t;

static const char *identifier(dds_arena_t *arena, const char *file_name)
{
    char *id = DDS_NEW(arena, char, sizeof "ddsync_" + 3 * strlen(file_name));
    char *end = stpcpy(id, "ddsync_");
    for (const char *c = file_name; *c; c++)
        if (*c == '-' || *c == '.')
            end = stpcpy(end, *c == '-' ? "_2D" : "_2E");
        else
            *end++ = (char)(isalnum((unsigned char)*c) ? *c : '_');
    return id;
}

static void write_link_list(dds_writer_t *out, void *context)
{
    const header_t *header = context;
    const dds_link_t *links = header->model->wiring.links + header->first_link;
    for (int32_t i = 0; i < header->link_count; i++)
        dds_write_format(out, " *     %d: from \"%s\"\n", i, header->file_names[links[i].from]);
}

static void write_matrix(dds_writer_t *out, const char *id, const char *name, const double *values,
                         int rows, int columns)
{
    dds_write_format(out, "static const DDSYNC_REAL %s_%s[%d * %d] = {", id, name, rows, columns);
    for (ptrdiff_t i = 0; i < (ptrdiff_t)rows * columns; i++) {
        dds_write_text(out, i % columns == 0 ? "\n    " : " ");
        dds_write_double(out, values[i]);
        dds_write_char(out, ',');
    }
    dds_write_text(out, "\n};\n");
}

static void write_matrices(dds_writer_t *out, void *context)
{
    header_t *header = context;
    const dds_gain_list_t gains = dds_gain_list(header->gains);
    const dds_link_t *links = header->model->wiring.links + header->first_link;
    const int n0 = header->observer->exosystem.n0,
              heard = dds_heard_width(header->observer, header->leader);
    const int sent = dds_message_width(header->observer);
    double *pair = DDS_NEW(&header->arena, double, 2 * n0 * heard);
    double *followers_pair = DDS_NEW(&header->arena, double, 2 * n0 * sent);
    dds_averaging_pair(header->observer, header->leader, pair);
    dds_averaging_pair(header->observer, false, followers_pair);
    double degree = 0;
    double *weights = DDS_NEW(&header->arena, double, header->link_count);
    for (int32_t i = 0; i < header->link_count; i++)
        degree += links[i].weight;
    for (int32_t i = 0; i < header->link_count; i++)
        weights[i] = links[i].weight * dds_averaging_share(header->leader, degree);

    for (const struct dds_gain *gain = gains.items; gain < gains.items + gains.count; gain++)
        write_matrix(out, header->id, gain->name, gain->values, gain->rows, gain->columns);
    write_matrix(out, header->id, "S", header->observer->exosystem.S, n0, n0);
    write_matrix(out, header->id, "S_inverse", header->observer->S_inverse, n0, n0);
    write_matrix(out, header->id, "G", pair, n0, heard);
    write_matrix(out, header->id, "M", pair + (ptrdiff_t)n0 * heard, heard, n0);
    write_matrix(out, header->id, "publish", followers_pair + (ptrdiff_t)n0 * sent, sent, n0);
    write_matrix(out, header->id, "weight", weights, header->link_count, 1);
}

static void write_header(dds_writer_t *out, const char *template, header_t *header)
{
    dds_arena_t *arena = &header->arena;
    const dds_observer_gains_t *observer = header->observer;
    const bool leader = header->leader;
    const dds_slot_t slots[] = {
        {"id", .text = header->id},
        {"name", .text = header->file_names[header->agent]},
        {"role", .text = leader ? "leader" : "follower"},
        {"states", .text = dds_arena_format(arena, "%d", header->gains->shape.n)},
        {"inputs", .text = dds_arena_format(arena, "%d", header->gains->shape.m)},
        {"n0", .text = dds_arena_format(arena, "%d", observer->exosystem.n0)},
        {"links", .text = dds_arena_format(arena, "%d", header->link_count)},
        {"heard", .text = dds_arena_format(arena, "%d", dds_heard_width(observer, leader))},
        {"sent", .text = dds_arena_format(arena, "%d", dds_message_width(observer))},
        {"relays", .text = leader && observer->observer == DDS_OBSERVER_OUTPUT ? "1" : "0"},
        {"predicts", .text = observer->compensation == DDS_PREDICT ? "1" : "0"},
        {"holds", .text = observer->compensation == DDS_HOLD ? "" : NULL},
        {"link_list", .write = write_link_list},
        {"matrices", .write = write_matrices},
        {0},
    };
    dds_write_template(out, template, slots, header);
}

static dds_status_t save_header(header_t *header, dds_folder_t *folder, dds_error_t *error)
{
    dds_arena_t *arena = &header->arena;
    const char *file_name = header->file_names[header->agent], *law = header->gains->law->name;
    const char *template = dds_arena_format(arena, "coordinator/results/assets/%s.h.in", law);
    if (!dds_asset(template))
        return dds_fail(error, DDS_INVALID, "--emit c: the law '%s' cannot be written as C", law);
    DDS_TRY(dds_interrupt_check(error));
    dds_writer_t out;
    DDS_TRY(dds_folder_create(folder, dds_arena_format(arena, "c/%s.h", file_name), &out, error));
    header->id = identifier(arena, file_name);
    write_header(&out, template, header);
    return dds_writer_close(&out, error);
}

dds_status_t dds_controllers_save(dds_folder_t *folder, const dds_model_t *model,
                                  const dds_design_t *design, dds_error_t *error)
{
    const dds_wiring_t *wiring = &model->wiring;
    const dds_observer_gains_t *observer = &design->observers.gains;
    dds_arena_t arena = {0};
    const char *const *names = dds_file_names(&arena, wiring->names, (size_t)wiring->agents + 1);
    dds_status_t status = DDS_OK;
    for (int32_t i = 0; i < wiring->agents && status == DDS_OK; i++) {
        const bool leads = model->agents[i].leader;
        header_t header = {.model = model,
                           .observer = observer,
                           .file_names = names,
                           .agent = i,
                           .first_link = wiring->first[i],
                           .link_count = leads ? 1 : wiring->first[i + 1] - wiring->first[i],
                           .gains = &design->agents[i].gains,
                           .leader = leads};
        status = save_header(&header, folder, error);
        dds_arena_free(&header.arena);
    }
    dds_arena_free(&arena);
    return status;
}
