/* Numbers as text, whatever the locale. */
#ifndef DDS_COMMON_NUMBER_H
#define DDS_COMMON_NUMBER_H

#include <stddef.h>
#include <stdint.h>

enum { DDS_NUMBER_BYTES = 32 };

/* Writes the shortest decimal that reads back as `value` ("0.1", "3", "1e-06", "nan", "-inf") and
 * a NUL, into DDS_NUMBER_BYTES of room. Returns the length. */
size_t dds_format_double(char *text, double value);
size_t dds_format_integer(char *text, int64_t value);

#endif
