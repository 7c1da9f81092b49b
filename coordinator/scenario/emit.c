#include "coordinator/scenario/emit.h"

#include <ctype.h>

/* A word that no version of YAML takes for anything but text. */
static bool is_plain(const char *text)
{
    static const char *const special[] = {"y",   "n",    "yes",   "no",  "on",
                                          "off", "true", "false", "null"};
    for (size_t i = 0; i < sizeof special / sizeof *special; i++)
        if (strcasecmp(text, special[i]) == 0)
            return false;
    for (const char *at = text; *at; at++)
        if (!isalnum((unsigned char)*at) && !strchr("_-./", *at))
            return false;
    return isalpha((unsigned char)*text);
}

/* The character at `at` where YAML cannot hold it as it is, or else 0. */
static unsigned unprintable(const unsigned char *at, int *length)
{
    *length = at[0] >= 0xF0 ? 4 : at[0] >= 0xE0 ? 3 : at[0] >= 0xC0 ? 2 : 1;
    unsigned code = *length == 1 ? at[0] : at[0] & (0xFFU >> (*length + 1));
    for (int i = 1; i < *length; i++)
        code = code << 6 | (at[i] & 0x3FU);
    const bool control = code < 0x20 || (code >= 0x7F && code < 0xA0);
    return control || code == 0x2028 || code == 0x2029 || code == 0xFEFF || code == 0xFFFE ||
                   code == 0xFFFF
               ? code
               : 0;
}

void dds_emit_text(dds_writer_t *out, const char *before, const char *text)
{
    dds_write_text(out, before);
    if (is_plain(text)) {
        dds_write_text(out, text);
        return;
    }
    dds_write_char(out, '"');
    for (int length = 0; *text; text += length) {
        const unsigned code = unprintable((const unsigned char *)text, &length);
        if (*text == '"' || *text == '\\')
            dds_write_char(out, '\\');
        if (code)
            dds_write_format(out, code < 0x100 ? "\\x%02X" : "\\u%04X", code);
        else
            dds_write(out, text, (size_t)length);
    }
    dds_write_char(out, '"');
}

void dds_emit_flag(dds_writer_t *out, const char *before, bool flag)
{
    dds_write_text(out, before);
    dds_write_text(out, flag ? "true" : "false");
}

void dds_emit_integer(dds_writer_t *out, const char *before, int64_t value)
{
    dds_write_text(out, before);
    dds_write_integer(out, value);
}

/* YAML 1.1 takes 1e-06 for text, and 1.0e-06 for a number. */
void dds_emit_number(dds_writer_t *out, const char *before, double value)
{
    char text[DDS_NUMBER_BYTES];
    (void)dds_format_double(text, value);
    const size_t mantissa = strcspn(text, "e");
    dds_write_text(out, before);
    dds_write(out, text, mantissa);
    if (text[mantissa] && !strchr(text, '.'))
        dds_write_text(out, ".0");
    dds_write_text(out, text + mantissa);
}

void dds_emit_vector(dds_writer_t *out, const char *before, const double *entries, int length)
{
    if (!entries)
        return;
    dds_write_text(out, before);
    for (int i = 0; i < length; i++)
        dds_emit_number(out, i == 0 ? "[" : ", ", entries[i]);
    dds_write_char(out, ']');
}

void dds_emit_matrix(dds_writer_t *out, const char *before, dds_matrix_t matrix)
{
    if (!matrix.data)
        return;
    dds_write_text(out, before);
    for (ptrdiff_t i = 0; i < matrix.rows; i++)
        dds_emit_vector(out, i == 0 ? "[" : ", ", matrix.data + i * matrix.columns, matrix.columns);
    dds_write_char(out, ']');
}
