/* The text of --help. */
#include "coordinator/cli/syntax.h"
#include "coordinator/files/assets.h"

enum { PAGE_WIDTH = 80, COMMAND_COLUMN = 11, FLAG_COLUMN = 23 };

typedef struct {
    dds_arena_t arena;
    dds_command_id_t command;
} help_t;

/* A term, and its meaning from column `indent` on; two spaces at least part them. */
static void write_entry(dds_writer_t *out, const char *term, const char *meaning, int indent)
{
    dds_write_format(out, "  %s", term);
    int column = 2 + (int)strlen(term);
    bool line_is_full = column + 2 > indent;
    while (*meaning) {
        const int length = (int)strcspn(meaning, " ");
        if (line_is_full || column + 1 + length > PAGE_WIDTH) {
            dds_write_char(out, '\n');
            column = 0;
            line_is_full = false;
        }
        const int spaces = column < indent ? indent - column : 1;
        dds_write_format(out, "%*s%.*s", spaces, "", length, meaning);
        column += spaces + length;
        meaning += length + (meaning[length] == ' ');
    }
    dds_write_char(out, '\n');
}

static void write_commands(dds_writer_t *out, void *context)
{
    (void)context;
    for (int id = 0; id < DDS_COMMAND_COUNT; id++)
        write_entry(out, dds_commands[id].name, dds_commands[id].summary, COMMAND_COLUMN);
}

static void write_options(dds_writer_t *out, void *context)
{
    help_t *help = context;
    for (const dds_flag_t *flag = dds_flags; flag < dds_flags + DDS_FLAG_COUNT; flag++) {
        const char *term = flag->name, *meaning = flag->help;
        if (flag->placeholder)
            term = dds_arena_format(&help->arena, "%s %s", term, flag->placeholder);
        if (flag->fallback)
            meaning = dds_arena_format(&help->arena, "%s (default: %s)", meaning, flag->fallback);
        if (dds_flag_listed(flag, help->command))
            write_entry(out, term, meaning, FLAG_COLUMN);
    }
    write_entry(out, "--help", "Show this", FLAG_COLUMN);
}

void dds_help_print(FILE *stream, dds_command_id_t command)
{
    help_t help = {.command = command};
    const bool overview = command == DDS_COMMAND_COUNT;
    const char *template = dds_arena_format(&help.arena, "coordinator/cli/assets/%s.txt",
                                            overview ? "overview" : dds_commands[command].name);
    const dds_slot_t slots[] = {
        {"operands", .text = overview ? NULL : dds_commands[command].operands},
        {"commands", .write = write_commands},
        {"options", .write = write_options},
        {0},
    };
    dds_writer_t out = {0};
    dds_write_template(&out, template, slots, &help);
    char *text = dds_writer_take(&out);
    fputs(text, stream);
    dds_free(text);
    dds_arena_free(&help.arena);
}
