#include "coordinator/results/controller.h"

#include <ctype.h>

#include "agents/observer.h"
#include "common/interrupt.h"
#include "coordinator/files/assets.h"

/* A name enters the C text only as its file name, which can end no comment. */
typedef struct {
    dds_writer_t out;
    dds_arena_t arena;
    const dds_model_t *model;
    const dds_observer_gains_t *law;
    const char *const *file_names; /* of every node */
    int32_t agent, first_link, link_count;
    const dds_gains_t *gains;
    dds_observer_t observer, follower;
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
    const dds_observer_gains_t *law = header->law;
    const bool leader = header->model->agents[header->agent].leader;
    const struct {
        const char *name, *meaning;
        int value;
    } sizes[] = {
        {"STATES", "entries of x", header->gains->n},
        {"INPUTS", "entries of u", header->gains->m},
        {"N0", "entries of z", law->exosystem.n0},
        {"LINKS", "in-links", header->link_count},
        {"HEARD", "numbers in a message that it hears", header->observer.width},
        {"SENT", "numbers in a message that it sends", dds_message_width(law)},
        {"RELAYS", "it passes its measurement on", leader && law->observer == DDS_OBSERVER_OUTPUT},
        {"PREDICTS", "it allows for a message's age", law->compensation == DDS_PREDICT},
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
    const dds_gains_t *gains = header->gains;
    const dds_link_t *links = header->model->wiring.links + header->first_link;
    const int n0 = header->law->exosystem.n0, heard = header->observer.width;
    const int sent = header->follower.width;
    double degree = 0;
    double *weights = DDS_NEW(&header->arena, double, header->link_count);
    for (int32_t i = 0; i < header->link_count; i++)
        degree += links[i].weight;
    for (int32_t i = 0; i < header->link_count; i++)
        weights[i] = links[i].weight *
                     dds_observer_share(header->model->agents[header->agent].leader, degree);

    write_matrix(header, "K", gains->K, gains->m, gains->n);
    write_matrix(header, "Pi", gains->Pi, gains->n, n0);
    write_matrix(header, "Gamma", gains->Gamma, gains->m, n0);
    write_matrix(header, "S", header->law->exosystem.S, n0, n0);
    write_matrix(header, "S_inverse", header->law->S_inverse, n0, n0);
    write_matrix(header, "G", header->observer.lags, n0, heard);
    write_matrix(header, "M", header->observer.lags + (ptrdiff_t)n0 * heard, heard, n0);
    write_matrix(header, "publish", header->follower.lags + (ptrdiff_t)n0 * sent, sent, n0);
    write_matrix(header, "weight", weights, header->link_count, 1);
}

static void write_field(header_t *header, const char *field)
{
    if (strcmp(field, "ID") == 0)
        dds_write_text(&header->out, header->id);
    else if (strcmp(field, "NAME") == 0)
        dds_write_text(&header->out, header->file_names[header->agent]);
    else if (strcmp(field, "ROLE") == 0)
        dds_write_text(&header->out,
                       header->model->agents[header->agent].leader ? "leader" : "follower");
    else if (strcmp(field, "IGNORED") == 0)
        dds_write_text(&header->out, header->law->compensation == DDS_HOLD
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
static void fill_template(header_t *header)
{
    const char *text = dds_asset("coordinator/results/assets/controller.h.in")->text;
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
    DDS_TRY(dds_interrupt_check(error));
    DDS_TRY(dds_folder_create(folder, dds_arena_format(&header->arena, "c/%s.h", file_name),
                              &header->out, error));
    header->id = identifier(&header->arena, file_name);
    fill_template(header);
    return dds_writer_close(&header->out, error);
}

dds_status_t dds_controllers_save(dds_folder_t *folder, const dds_model_t *model,
                                  const dds_design_t *design, dds_error_t *error)
{
    const dds_wiring_t *wiring = &model->wiring;
    const dds_observer_gains_t *law = &design->observers.gains;
    dds_arena_t arena = {0};
    const char *const *names = dds_file_names(&arena, wiring->names, (size_t)wiring->agents + 1);
    dds_observer_t leader = dds_observer_new(law, true), follower = dds_observer_new(law, false);
    dds_status_t status = DDS_OK;
    for (int32_t i = 0; i < wiring->agents && status == DDS_OK; i++) {
        const bool leads = model->agents[i].leader;
        header_t header = {.model = model,
                           .law = law,
                           .file_names = names,
                           .agent = i,
                           .first_link = wiring->first[i],
                           .link_count = leads ? 1 : wiring->first[i + 1] - wiring->first[i],
                           .gains = &design->agents[i].gains,
                           .observer = leads ? leader : follower,
                           .follower = follower};
        status = save_header(&header, folder, error);
        dds_arena_free(&header.arena);
    }
    dds_observer_destroy(&leader);
    dds_observer_destroy(&follower);
    dds_arena_free(&arena);
    return status;
}
