#include "coordinator/results/controller.h"

#include <ctype.h>

#include "agents/averaging.h"
#include "common/interrupt.h"
#include "coordinator/files/assets.h"

/* A name enters the C text only as its file name, which can end no comment. */
typedef struct {
    dds_writer_t out;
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

static void write_link_list(header_t *header)
{
    for (int32_t i = 0; i < header->link_count; i++)
        dds_write_format(
            &header->out, " *     %d: from \"%s\"\n", i,
            header->file_names[header->model->wiring.links[header->first_link + i].from]);
}

static void write_sizes(header_t *header)
{
    const dds_observer_gains_t *observer = header->observer;
    const bool leader = header->leader;
    const struct {
        const char *name, *meaning;
        int value;
    } sizes[] = {
        {"STATES", "entries of x", header->gains->shape.n},
        {"INPUTS", "entries of u", header->gains->shape.m},
        {"N0", "entries of z", observer->exosystem.n0},
        {"LINKS", "in-links", header->link_count},
        {"HEARD", "numbers in a message that it hears", dds_heard_width(observer, leader)},
        {"SENT", "numbers in a message that it sends", dds_message_width(observer)},
        {"RELAYS", "it passes its measurement on",
         leader && observer->observer == DDS_OBSERVER_OUTPUT},
        {"PREDICTS", "it allows for a message's age", observer->compensation == DDS_PREDICT},
    };
    dds_write_text(&header->out, "enum {\n");
    for (size_t i = 0; i < sizeof sizes / sizeof *sizes; i++)
        dds_write_format(&header->out, "    %s_%s = %d, /* %s */\n", header->id, sizes[i].name,
                         sizes[i].value, sizes[i].meaning);
    dds_write_text(&header->out, "};\n");
}

static void write_matrix(header_t *header, const char *name, const double *values, int rows,
                         int columns)
{
    dds_write_format(&header->out, "static const DDSYNC_REAL %s_%s[%d * %d] = {", header->id, name,
                     rows, columns);
    for (ptrdiff_t i = 0; i < (ptrdiff_t)rows * columns; i++) {
        dds_write_text(&header->out, i % columns == 0 ? "\n    " : " ");
        dds_write_double(&header->out, values[i]);
        dds_write_char(&header->out, ',');
    }
    dds_write_text(&header->out, "\n};\n");
}

static void write_matrices(header_t *header)
{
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
        write_matrix(header, gain->name, gain->values, gain->rows, gain->columns);
    write_matrix(header, "S", header->observer->exosystem.S, n0, n0);
    write_matrix(header, "S_inverse", header->observer->S_inverse, n0, n0);
    write_matrix(header, "G", pair, n0, heard);
    write_matrix(header, "M", pair + (ptrdiff_t)n0 * heard, heard, n0);
    write_matrix(header, "publish", followers_pair + (ptrdiff_t)n0 * sent, sent, n0);
    write_matrix(header, "weight", weights, header->link_count, 1);
}

static void write_field(header_t *header, const char *field)
{
    if (strcmp(field, "ID") == 0)
        dds_write_text(&header->out, header->id);
    else if (strcmp(field, "NAME") == 0)
        dds_write_text(&header->out, header->file_names[header->agent]);
    else if (strcmp(field, "ROLE") == 0)
        dds_write_text(&header->out, header->leader ? "leader" : "follower");
    else if (strcmp(field, "IGNORED") == 0)
        dds_write_text(&header->out, header->observer->compensation == DDS_HOLD
                                         ? "until the first message has arrived"
                                         : "in a step that brought no message newer than the last");
    else if (strcmp(field, "LINK_LIST") == 0)
        write_link_list(header);
    else if (strcmp(field, "SIZES") == 0)
        write_sizes(header);
    else
        write_matrices(header);
}

/* The template alternates between text and @FIELD@. */
static void fill_template(header_t *header, const char *text)
{
    for (bool is_field = false; *text; is_field = !is_field) {
        const size_t length = strcspn(text, "@");
        if (is_field)
            write_field(header, dds_arena_text(&header->arena, text, length));
        else
            dds_write(&header->out, text, length);
        text += length + (text[length] != '\0');
    }
}

static dds_status_t save_header(header_t *header, dds_folder_t *folder, dds_error_t *error)
{
    const char *file_name = header->file_names[header->agent];
    const char *law = header->gains->law->name;
    const dds_asset_t *template =
        dds_asset(dds_arena_format(&header->arena, "coordinator/results/assets/%s.h.in", law));
    if (!template)
        return dds_fail(error, DDS_INVALID, "--emit c: the law '%s' cannot be written as C", law);
    DDS_TRY(dds_interrupt_check(error));
    DDS_TRY(dds_folder_create(folder, dds_arena_format(&header->arena, "c/%s.h", file_name),
                              &header->out, error));
    header->id = identifier(&header->arena, file_name);
    fill_template(header, template->text);
    return dds_writer_close(&header->out, error);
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
