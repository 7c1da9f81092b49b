#include "coordinator/files/syntax.h"

#include <string.h>

static bool begins_with(const char *line, const char *start)
{
    return strncmp(line + strspn(line, " \t"), start, strlen(start)) == 0;
}

static const char *remedy(const char *problem, const char *line, const char *above)
{
    static const char *const remedies[][2] = {
        {"',' or ']'", "look for a missing comma or ]"},
        {"',' or '}'", "look for a missing comma or }"},
        {"escape", "a backslash needs single quotes around the text, or write /"},
        {"hexdecimal", "a backslash needs single quotes around the text, or write /"},
        {"end of stream", "look for a missing quote"},
        {"expected ':'", "write `key: value`, with a space after the colon"},
        {"mapping values", "check the indentation and the colons here and on the line above"},
        {"cannot start", "put the text in quotes"},
        {"control characters", "remove it"}};
    if (begins_with(line, "```"))
        return "remove the ``` lines around the scenario";
    if (begins_with(line, "//") || begins_with(above, "//"))
        return "a comment begins with #, not //";
    if (memchr(line, '\t', strspn(line, " \t")))
        return "indent with spaces, not tabs";
    for (size_t i = 0; i < sizeof remedies / sizeof *remedies; i++)
        if (strstr(problem, remedies[i][0]))
            return remedies[i][1];
    return "check the indentation, brackets and quotes";
}

size_t dds_explain_syntax(const yaml_parser_t *parser, const char *text, bool json,
                          dds_error_t *error)
{
    /* The reader reports a byte, the scanner and the parser a line. */
    const bool by_byte = parser->error == YAML_READER_ERROR;
    size_t line = 0;
    const char *start = text, *above = "";
    for (const char *end; (end = strchr(start, '\n')) && end[1];
         above = start, start = end + 1, line++)
        if (by_byte ? (size_t)(end - text) >= parser->problem_offset
                    : line == parser->problem_mark.line)
            break;
    const char *advice = remedy(parser->problem, start, above);
    if (json)
        dds_error_set(error, DDS_INVALID, DDS_NOT_JSON "%s", parser->problem);
    else if (parser->context && parser->context_mark.line < line)
        dds_error_set(error, DDS_INVALID, "not valid YAML: %s, %s from line %zu: %s",
                      parser->problem, parser->context, parser->context_mark.line + 1, advice);
    else
        dds_error_set(error, DDS_INVALID, "not valid YAML: %s: %s", parser->problem, advice);
    return line + 1;
}
