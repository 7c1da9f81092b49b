#include "coordinator/compose/compose.h"

#include <ctype.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "common/limits.h"
#include "common/version.h"
#include "coordinator/compose/mounts.h"
#include "coordinator/files/text.h"

#define DEFAULT_OUT "results/compose"
#define PORT "5555"

/* A service's name is a host name, and Swarm puts the stack's name before it. */
enum { SERVICE_STEM_BYTES = 24 };

typedef struct {
    FILE *stream;
    dds_arena_t *arena;
    const dds_model_t *model;
    const dds_compose_options_t *options;
    const char *out;
    dds_mounts_t mounts;
    const char *unwritable; /* a text that is not UTF-8, which YAML cannot hold */
} printer_t;

/* The settings that packaging/entrypoint.sh turns into flags of the coordinator. */
static const char *const variables[] = {"DROP", "DELAY", "SEED", "STEPS", "FLAGS", "OUT"};

static unsigned code_point(const char *text, size_t length)
{
    unsigned code = (unsigned char)*text & (length == 1 ? 0x7FU : 0x7FU >> length);
    for (size_t i = 1; i < length; i++)
        code = code << 6 | ((unsigned char)text[i] & 0x3FU);
    return code;
}

/* Between double quotes, such that neither YAML nor compose's variables change it. */
static const char *quoted(printer_t *printer, const char *text)
{
    size_t left = strlen(text);
    char *result = DDS_NEW(printer->arena, char, 6 * left + 3), *end = result;
    *end++ = '"';
    for (const char *next = text; left > 0;) {
        const size_t length = dds_character_length(next, left);
        if (length == 0) {
            printer->unwritable = text;
            break;
        }
        const unsigned code = code_point(next, length);
        if (code < ' ' || (code >= 0x7F && code < 0xA0) || code == 0x2028 || code == 0x2029 ||
            code == 0xFEFF || code == 0xFFFE || code == 0xFFFF) {
            end += sprintf(end, "\\u%04x", code);
        } else {
            if (code == '"' || code == '\\' || code == '$')
                *end++ = code == '$' ? '$' : '\\';
            end = mempcpy(end, next, length);
        }
        next += length;
        left -= length;
    }
    *end = '"';
    return result;
}

static const char *flag(printer_t *printer, const char *name, const char *value)
{
    return quoted(printer, dds_arena_format(printer->arena, "%s=%s", name, value));
}

/* A name that had to change gets its number after an underscore, which no other name has. */
static const char *service_name(printer_t *printer, int32_t agent)
{
    const char *name = printer->model->agents[agent].name;
    char stem[SERVICE_STEM_BYTES + 1];
    size_t length = 0;
    for (const char *next = name; *next && length < SERVICE_STEM_BYTES; next++) {
        if (isalnum((unsigned char)*next))
            stem[length++] = (char)tolower((unsigned char)*next);
        else if (length > 0 && stem[length - 1] != '-')
            stem[length++] = '-';
    }
    stem[length > 0 && stem[length - 1] == '-' ? length - 1 : length] = '\0';
    if (strcmp(stem, name) == 0)
        return dds_arena_format(printer->arena, "agent-%s", stem);
    return dds_arena_format(printer->arena, "agent%s%s_%d", *stem ? "-" : "", stem, agent + 1);
}

/* The value of the last --timeout among the words, which every process needs; or NULL. */
static const char *given_timeout(const dds_compose_options_t *options)
{
    static const char name[] = "--timeout";
    const char *value = NULL;
    for (size_t i = 0; i < options->word_count; i++) {
        const char *word = options->words[i];
        if (strcmp(word, name) == 0 && i + 1 < options->word_count)
            value = options->words[++i];
        else if (strncmp(word, name, strlen(name)) == 0 && word[strlen(name)] == '=')
            value = word + strlen(name) + 1;
    }
    return value;
}

static int32_t count_services(const dds_model_t *model)
{
    int32_t count = 2;
    for (int32_t i = 0; i < model->wiring.agents; i++)
        count += !model->agents[i].external;
    return count;
}

static void print_head(printer_t *printer)
{
    const bool swarm = printer->options->swarm;
    fprintf(printer->stream,
            "# Printed by `ddsync compose%s`. Keep it in the folder where that ran.\n"
            "#\n"
            "#     %s\n"
            "#\n"
            "# For example, DDSYNC_DROP=0.2 before that command loses a fifth of the messages.\n"
            "# The coordinator's environment lists the other settings; see docs/compose.md.\n\n"
            "%s"
            "x-process: &process\n"
            "  image: ${DDSYNC_IMAGE:-ddsync:" DDS_VERSION "}\n"
            "  init: true\n"
            "  read_only: true\n"
            "  networks: [fleet]\n",
            swarm ? " --swarm" : "",
            swarm ? "docker stack deploy --resolve-image never -c THIS_FILE ddsync"
                  : "docker compose up --exit-code-from coordinator",
            swarm ? "version: \"3.8\"\n\n" : "");
    if (swarm)
        fputs("  deploy: &once\n"
              "    endpoint_mode: dnsrr\n"
              "    restart_policy: {condition: none}\n",
              printer->stream);
    else
        fputs("  pull_policy: never # the exosystem's service builds the image if it is missing\n"
              "  security_opt: [no-new-privileges]\n"
              "  volumes: [\"presence:/run/ddsync\"]\n",
              printer->stream);
    fputs("  environment: &environment\n"
          "    DDSYNC_TIMEOUT: ${DDSYNC_TIMEOUT:-}\n",
          printer->stream);
    if (!swarm)
        fprintf(printer->stream, "    DDSYNC_PROCESSES: \"%d\"\n", count_services(printer->model));
    fputs("\nservices:\n", printer->stream);
}

static void print_service_head(printer_t *printer, const char *service, bool builds)
{
    fprintf(printer->stream, "  %s:\n    <<: *process\n", service);
    if (printer->options->swarm || !builds)
        return;

    /* A variable's default can hold neither a dollar sign nor a brace. */
    const char *sources = printer->mounts.sources ? printer->mounts.sources : ".";
    const char *context = quoted(printer, sources);
    if (!strpbrk(sources, "${}"))
        context = dds_arena_format(printer->arena, "\"${DDSYNC_SOURCE:-%.*s}\"",
                                   (int)strlen(context) - 2, context + 1);
    fprintf(printer->stream,
            "    build:\n"
            "      context: %s\n"
            "      args:\n"
            "        BASE_IMAGE: ${DDSYNC_BASE_IMAGE:-debian:bookworm-slim}\n",
            context);
}

/* An agent, or the exosystem where `name` is NULL. Compose 1.29 fetches images in the order in
 * which it starts services, so the first one, the exosystem, is the one that builds. */
static void print_member(printer_t *printer, const char *service, const char *name)
{
    print_service_head(printer, service, !name);
    if (name)
        fprintf(printer->stream, "    command: [ddsync-agent, %s", flag(printer, "--name", name));
    else
        fputs("    command: [ddsync-exosystem", printer->stream);
    const char *timeout = given_timeout(printer->options);
    if (timeout)
        fprintf(printer->stream, ", %s", flag(printer, "--timeout", timeout));
    fputs(", \"--coordinator=coordinator:" PORT "\", --insecure]\n\n", printer->stream);
}

static void print_coordinator_command(printer_t *printer)
{
    const char *scenario = printer->model->path;
    if (*scenario == '-')
        scenario = dds_arena_format(printer->arena, "./%s", scenario);
    fprintf(printer->stream, "    command: [ddsync, run, %s, %s,\n              ",
            quoted(printer, scenario), flag(printer, "--out", printer->out));
    for (size_t i = 0; i < printer->options->word_count; i++)
        fprintf(printer->stream, "%s, ", quoted(printer, printer->options->words[i]));
    fputs("\"--listen=0.0.0.0:" PORT "\", --insecure, --no-spawn]\n"
          "    environment:\n"
          "      <<: *environment\n",
          printer->stream);
    for (size_t i = 0; i < sizeof variables / sizeof *variables; i++)
        fprintf(printer->stream, "      DDSYNC_%s: ${DDSYNC_%s:-}\n", variables[i], variables[i]);
}

static void print_coordinator_mounts(printer_t *printer)
{
    const dds_mounts_t *mounts = &printer->mounts;
    fprintf(printer->stream,
            "    user: root # only to become the owner of this folder, before ddsync starts\n"
            "    working_dir: %s\n"
            "    volumes:\n"
            "      - .:%s\n",
            mounts->folder, mounts->folder);
    if (!printer->options->swarm)
        fputs("      - presence:/run/ddsync\n", printer->stream);
    if (mounts->results.source)
        fprintf(printer->stream, "      - %s\n",
                quoted(printer, dds_arena_format(printer->arena, "%s:%s", mounts->results.source,
                                                 mounts->results.target)));
    for (size_t i = 0; i < mounts->count; i++)
        fprintf(printer->stream, "      - {type: bind, source: %s, target: %s, read_only: true}\n",
                quoted(printer, mounts->files[i].source), quoted(printer, mounts->files[i].target));
}

static void print_coordinator(printer_t *printer)
{
    print_service_head(printer, "coordinator", false);
    print_coordinator_command(printer);
    print_coordinator_mounts(printer);
    fputs("    stop_grace_period: 2m\n", printer->stream);
    if (printer->options->swarm) {
        char host[HOST_NAME_MAX + 1] = "";
        gethostname(host, HOST_NAME_MAX);
        fprintf(printer->stream,
                "    deploy:\n"
                "      <<: *once\n"
                "      placement: # on the node that has this folder\n"
                "        constraints: [\"node.hostname == ${DDSYNC_NODE:-%s}\"]\n",
                host);
        return;
    }
    fputs("    depends_on: # so that it is stopped first, and releases the others\n"
          "      - exosystem\n",
          printer->stream);
    for (int32_t i = 0; i < printer->model->wiring.agents; i++)
        if (!printer->model->agents[i].external)
            fprintf(printer->stream, "      - %s\n", service_name(printer, i));
}

static void print_file(printer_t *printer, dds_warnings_t *warnings)
{
    print_head(printer);
    print_member(printer, "exosystem", NULL);
    for (int32_t i = 0; i < printer->model->wiring.agents; i++) {
        const dds_member_t *agent = &printer->model->agents[i];
        if (agent->external)
            dds_warn(warnings,
                     "agent %s is external and has no service: add one on the network 'fleet', "
                     "with the coordinator's address coordinator:" PORT,
                     DDS_QUOTE(agent->name));
        else
            print_member(printer, service_name(printer, i), agent->name);
    }
    print_coordinator(printer);

    fputs("\nnetworks:\n  fleet:\n    internal: true\n", printer->stream);
    if (printer->options->swarm)
        fputs("    driver: overlay\n"
              "    driver_opts: {encrypted: \"true\"}\n",
              printer->stream);
    else
        fputs("\nvolumes:\n"
              "  presence: {} # holds only locks, by which the containers see each other end\n",
              printer->stream);
}

/* The file is made in memory, so that a failure prints nothing. */
static dds_status_t compose(printer_t *printer, FILE *stream, dds_warnings_t *warnings,
                            dds_error_t *error)
{
    DDS_TRY(dds_mounts_plan(printer->arena, printer->model->path, printer->out, printer->options,
                            &printer->mounts, error));
    if (!printer->mounts.sources && !printer->options->swarm)
        dds_warn(warnings, "unless the image ddsync:" DDS_VERSION " is built already, set "
                           "DDSYNC_SOURCE to a folder with ddsync's source before you start it");

    char *text = NULL;
    size_t length = 0;
    printer->stream = open_memstream(&text, &length);
    if (printer->stream)
        print_file(printer, warnings);
    dds_status_t status = DDS_OK;
    if (!printer->stream || fclose(printer->stream) != 0)
        status = dds_fail(error, DDS_FAILED, "out of memory");
    else if (printer->unwritable)
        status =
            dds_fail(error, DDS_INVALID, "%s is not UTF-8, as a compose file must be: rename it",
                     DDS_QUOTE(printer->unwritable));
    else
        fwrite(text, 1, length, stream);
    free(text);
    return status;
}

dds_status_t dds_compose_print(FILE *stream, const dds_model_t *model,
                               const dds_compose_options_t *options, dds_warnings_t *warnings,
                               dds_error_t *error)
{
    if (model->wiring.agents > DDS_MAX_PROCESS_AGENTS)
        return dds_fail(error, DDS_INVALID,
                        "%s: %d agents are more than the %d that can run as processes; use "
                        "`ddsync run --engine inline`",
                        DDS_SHOW(model->path), model->wiring.agents, DDS_MAX_PROCESS_AGENTS);

    dds_arena_t arena = {0};
    printer_t printer = {.arena = &arena,
                         .model = model,
                         .options = options,
                         .out = options->out ? options->out : DEFAULT_OUT};
    const dds_status_t status = compose(&printer, stream, warnings, error);
    dds_arena_free(&arena);
    return status;
}
