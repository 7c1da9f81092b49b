/* libyaml's complaints, with a remedy. */
#ifndef DDS_COORDINATOR_SCENARIO_SYNTAX_H
#define DDS_COORDINATOR_SCENARIO_SYNTAX_H

#include <yaml.h>

#include "common/error.h"

/* Words the problem that stopped `parser` in `text` as DDS_INVALID, and returns its line. */
size_t dds_explain_syntax(const yaml_parser_t *parser, const char *text, dds_error_t *error);

#endif
