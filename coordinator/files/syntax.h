/* libyaml's complaints, with a remedy. */
#ifndef DDS_COORDINATOR_FILES_SYNTAX_H
#define DDS_COORDINATOR_FILES_SYNTAX_H

#include <stdbool.h>
#include <yaml.h>

#include "common/error.h"

/* Words the problem that stopped `parser` in `text` as DDS_INVALID, and returns its line. */
size_t dds_explain_syntax(const yaml_parser_t *parser, const char *text, bool json,
                          dds_error_t *error);

#define DDS_NOT_JSON "this is not valid JSON: "

#endif
