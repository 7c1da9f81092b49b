#include "coordinator/cli/help.h"

#include <string.h>

#include "common/arena.h"

enum { PAGE_WIDTH = 80, COMMAND_COLUMN = 11, FLAG_COLUMN = 23 };

/* Fills lines with the words of `text`. The stream is at column `indent` already. */
static void print_wrapped(FILE *stream, const char *text, int indent)
{
    int column = indent;
    while (*text) {
        const int length = (int)strcspn(text, " ");
        if (column > indent && column + 1 + length > PAGE_WIDTH)
            column = fprintf(stream, "\n%*s", indent, "") - 1;
        else if (column > indent)
            column += fprintf(stream, " ");
        column += fprintf(stream, "%.*s", length, text);
        text += length + (text[length] == ' ');
    }
    fputc('\n', stream);
}

/* A term, and its meaning from `column` on; two spaces at least part them. */
static void print_entry(FILE *stream, const char *term, const char *meaning, int column)
{
    const int width = fprintf(stream, "  %s", term);
    if (width + 2 > column)
        fprintf(stream, "\n%*s", column, "");
    else
        fprintf(stream, "%*s", column - width, "");
    print_wrapped(stream, meaning, column);
}

static void print_overview(FILE *stream)
{
    fputs("Usage: ddsync COMMAND [ARGUMENTS] [OPTIONS]\n\n", stream);
    print_wrapped(stream,
                  "Simulates data-driven output synchronization: agents with unknown linear "
                  "plants learn their gains from data, and follow one reference over a network "
                  "that may delay and lose messages.",
                  0);
    fputs("\nCommands:\n", stream);
    for (int id = 0; id < DDS_COMMAND_COUNT; id++)
        print_entry(stream, dds_commands[id].name, dds_commands[id].summary, COMMAND_COLUMN);

    fputs("\nOptions:\n"
          "  --help     Show this, or after a command its options and examples\n"
          "  --version  Show the version\n"
          "\nExit codes:\n"
          "  0    Synchronized; for a command other than run, done\n"
          "  1    Ran, and did not synchronize or diverged\n"
          "  2    A bad command line or file\n"
          "  3    No solution: an assumption or a condition on the data fails\n"
          "  4    A process, the network or the disk failed\n"
          "  130  Interrupted by Ctrl-C\n"
          "  143  Interrupted by SIGTERM\n"
          "\nExamples:\n"
          "  # Write the paper's example\n"
          "  ddsync init\n"
          "  # Run it, then open results/report.html\n"
          "  ddsync run paper.yaml\n",
          stream);
}

static void print_flag(FILE *stream, const dds_flag_t *flag)
{
    dds_arena_t arena = {0};
    const char *term = flag->name, *meaning = flag->help;
    if (flag->placeholder)
        term = dds_arena_format(&arena, "%s %s", term, flag->placeholder);
    if (flag->fallback)
        meaning = dds_arena_format(&arena, "%s (default: %s)", meaning, flag->fallback);
    print_entry(stream, term, meaning, FLAG_COLUMN);
    dds_arena_free(&arena);
}

static void print_command(FILE *stream, dds_command_id_t id)
{
    const dds_command_t *command = &dds_commands[id];
    fprintf(stream, "Usage: ddsync %s %s [OPTIONS]\n\n", command->name, command->operands);
    print_wrapped(stream, command->description, 0);

    fputs("\nOptions:\n", stream);
    for (const dds_flag_t *flag = dds_flags; flag < dds_flags + DDS_FLAG_COUNT; flag++)
        if (dds_flag_listed(flag, id))
            print_flag(stream, flag);
    print_entry(stream, "--help", "Show this", FLAG_COLUMN);

    fputs("\nExamples:\n", stream);
    for (int i = 0; i < DDS_MOST_EXAMPLES && command->examples[i].purpose; i++) {
        const char *arguments = command->examples[i].arguments;
        fprintf(stream, "  # %s\n  ddsync %s%s%s\n", command->examples[i].purpose, command->name,
                *arguments ? " " : "", arguments);
    }
}

void dds_help_print(FILE *stream, dds_command_id_t command)
{
    if (command == DDS_COMMAND_COUNT)
        print_overview(stream);
    else
        print_command(stream, command);
}
