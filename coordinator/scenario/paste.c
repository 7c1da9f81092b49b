#include "coordinator/scenario/paste.h"

#include <ctype.h>
#include <stdlib.h>

#include "coordinator/files/writer.h"
#include "coordinator/scenario/matrix.h"

/* The repaired text is `out` followed by the original from `copied` on. */
typedef struct {
    const dds_map_key_t *keys;
    bool json; /* the text begins with a brace */
    dds_writer_t out;
    const char *copied;
} repairer_t;

static bool is_no_break_space(const char *at)
{
    return at[0] == '\xC2' && at[1] == '\xA0';
}

static bool is_one_of(char character, const char *set)
{
    return character && strchr(set, character);
}

static bool is_space(const char *at)
{
    return is_one_of(*at, " \t\n") || is_no_break_space(at);
}

/* Whether some key of this name, at any depth, takes a matrix. */
static bool is_matrix_key(const dds_map_key_t *keys, const char *name, size_t length)
{
    for (const dds_map_key_t *key = keys; key && dds_is_row(key); key++) {
        if ((key->kind == DDS_AS_MATRIX || key->kind == DDS_AS_VECTOR) &&
            strlen(key->name) == length && memcmp(key->name, name, length) == 0)
            return true;
        if (is_matrix_key(key->keys || !key->item ? key->keys : key->item->keys, name, length))
            return true;
    }
    return false;
}

/* The end of the brackets that open at `at`, or NULL where they hold YAML's own syntax. `foreign`
 * is set where a semicolon or mere space parts two entries. */
static const char *skip_brackets(const char *at, bool *foreign)
{
    int depth = 0;
    bool after_entry = false, in_word = false;
    do {
        if (!*at || is_one_of(*at, "{}:&*!\"'\\"))
            return NULL;

        /* YAML parts entries with commas, so an entry right after another is MATLAB's or NumPy's.
         */
        const bool comment = !in_word && is_one_of(*at, "#%");
        const bool word = !comment && !is_one_of(*at, "[],; \t\n");
        *foreign |= *at == ';' || (after_entry && (*at == '[' || (word && !in_word)));
        after_entry = word || *at == ']' || (after_entry && !is_one_of(*at, "[,"));
        in_word = word;
        depth += (*at == '[') - (*at == ']');
        if (depth > 3)
            return NULL;
        at += comment ? strcspn(at, "\n") : 1;
    } while (depth > 0);
    return at;
}

/* The end of the pasted matrix that begins at `start`, or NULL. */
static const char *skip_paste(const char *start)
{
    const char *at = start + dds_matrix_call_length(start);
    const bool call = at > start;
    bool foreign = call;
    at += strspn(at, " \t\n");
    if (*at != '[' || !(at = skip_brackets(at, &foreign)))
        return NULL;
    const char *closed = at;
    if (call) {
        at += strspn(at, "abcdefghijklmnopqrstuvwxyz0123456789.,= \t\n"); /* dtype=float32 */
        if (*at++ != ')')
            return NULL;
    }
    at += *at == '\'';
    at += *at == ';';
    return foreign || at > closed ? at : NULL;
}

static void copy_up_to(repairer_t *repairer, const char *at, const char *resume)
{
    dds_write(&repairer->out, repairer->copied, (size_t)(at - repairer->copied));
    repairer->copied = resume;
}

/* Quotes the value if it is a paste and its key takes a matrix, and returns where to go on. */
static const char *repair_value(repairer_t *repairer, const char *key, size_t length,
                                const char *value)
{
    const char *start = value;
    for (;;) {
        start += strspn(start, " \t\n");
        if (!is_one_of(*start, "&#"))
            break;
        start += strcspn(start, *start == '&' ? " \t\n[]{}," : "\n");
    }
    const char *end = skip_paste(start);
    if (!end || !is_matrix_key(repairer->keys, key, length))
        return value;
    copy_up_to(repairer, start, end);
    dds_write_char(&repairer->out, '"');
    for (const char *at = start; at < end; at++) {
        if (*at == '\n')
            dds_write_text(&repairer->out, "\\n\\");
        else if (is_one_of(*at, "\"\\"))
            dds_write_char(&repairer->out, '\\');
        dds_write_char(&repairer->out, *at);
    }
    dds_write_char(&repairer->out, '"');

    /* MATLAB's comment after the matrix goes with it. */
    const char *after = end + strspn(end, " \t");
    if (*after == '%')
        repairer->copied = end = after + strcspn(after, "\n");
    return end;
}

/* The code of an escape such as \ud83d, or 0. */
static unsigned long escaped_unit(const char *at)
{
    if (strncmp(at, "\\u", 2) != 0)
        return 0;
    char digits[5] = {0};
    for (int i = 0; i < 4; i++) {
        if (!isxdigit((unsigned char)at[2 + i]))
            return 0;
        digits[i] = at[2 + i];
    }
    return strtoul(digits, NULL, 16);
}

/* The character at `at`, if JSON may have it in a text as it is and YAML may not: a control
 * character, one of YAML's further line ends, or U+FFFE or U+FFFF. Else 0. */
static unsigned long raw_special(const char *at, int *length)
{
    const unsigned char *bytes = (const unsigned char *)at;
    *length = bytes[0] == 0xC2 ? 2 : bytes[0] == 0xE2 || bytes[0] == 0xEF ? 3 : 1;
    unsigned long code = *length == 1 ? bytes[0] & (bytes[0] < 0x80 ? 0x7F : 0) : bytes[0] & 0xFU;
    for (int i = 1; i < *length && bytes[i - 1]; i++)
        code = code << 6 | (bytes[i] & 0x3FU);
    return (code >= 0x7F && code < 0xA0) || code == 0x2028 || code == 0x2029 || code >= 0xFFFE
               ? code
               : 0;
}

static const char *skip_quoted(repairer_t *repairer, const char *at)
{
    const char quote = *at++;
    for (int length = 1; *at && (*at != quote || (quote == '\'' && at[1] == quote)); at += length) {
        /* What libyaml cannot read as it stands is written again as one long escape. */
        const unsigned long high = quote == '"' ? escaped_unit(at) : 0;
        const unsigned long low = high >> 10 == 0xD800 >> 10 ? escaped_unit(at + 6) : 0;
        unsigned long code = quote == '"' && repairer->json ? raw_special(at, &length) : 0;
        if (low >> 10 == 0xDC00 >> 10) {
            code = 0x10000 + ((high & 0x3FF) << 10 | (low & 0x3FF));
            length = 12;
        } else if (high >> 11 == 0xD800 >> 11) {
            code = 0xFFFD; /* half of a pair is no character */
            length = 6;
        } else if (!code) {
            length = *at == (quote == '"' ? '\\' : quote) && at[1] ? 2 : 1;
        }
        if (code) {
            copy_up_to(repairer, at, at + length);
            dds_write_format(&repairer->out, "\\U%08lX", code);
        }
    }
    return *at ? at + 1 : at;
}

/* YAML wants a key's colon on the key's line and within 1,024 characters, unless a question mark
 * announces the key. JSON has neither rule. */
static void announce_key(repairer_t *repairer, const char *quote)
{
    const char *end = quote + 1;
    while (*end && *end != '"')
        end += *end == '\\' && end[1] ? 2 : 1;
    if (*end && end[1 + strspn(end + 1, " \t\n")] == ':') {
        copy_up_to(repairer, quote, quote);
        dds_write_text(&repairer->out, "? ");
    }
}

/* A text without quotes ends at punctuation, a comment, or a colon with a space after it. */
static const char *skip_plain(const char *at)
{
    do
        at++;
    while (*at && !is_one_of(*at, "[]{},\n") && !(*at == ':' && is_space(at + 1)) &&
           !(*at == '#' && is_one_of(at[-1], " \t")));
    return at;
}

/* Goes past a text, and past the pasted matrix after it if it is a key. */
static const char *repair_text(repairer_t *repairer, const char *start)
{
    const bool quoted = is_one_of(*start, "\"'");
    const char *end = quoted ? skip_quoted(repairer, start) : skip_plain(start);
    if (*end != ':')
        return end;
    return repair_value(repairer, start + quoted, (size_t)(end - start) - (quoted ? 2 : 0),
                        end + 1);
}

static char *repair(const char *text, const char *key, const dds_map_key_t *keys, bool *respaced)
{
    repairer_t repairer = {
        .keys = keys, .json = text[strspn(text, " \t\n")] == '{', .copied = text};
    const char *at = key ? repair_value(&repairer, key, strlen(key), text) : text;
    for (char before = 0; *at;) {
        /* `before` is how the last token began, which tells a key from a value. */
        const char first = is_space(at) ? before : *at;
        if (is_no_break_space(at) || (repairer.json && *at == '\t')) {
            /* JSON may have a tab outside its braces, too. */
            const bool tab = *at == '\t';
            copy_up_to(&repairer, at, at + 2 - tab);
            dds_write_char(&repairer.out, ' ');
            *respaced |= !tab;
            at = repairer.copied;
        } else if (is_one_of(*at, "[]{},: \t\n") || (*at == '-' && is_space(at + 1))) {
            at++;
        } else if (is_one_of(*at, "#&!")) {
            at += strcspn(at, *at == '#' ? "\n" : " \t\n[]{},");
        } else {
            if (repairer.json && *at == '"' && is_one_of(before, "{,"))
                announce_key(&repairer, at);
            at = repair_text(&repairer, at);
        }
        before = first;
    }
    if (repairer.copied == text)
        return NULL;
    copy_up_to(&repairer, at, at);
    return dds_writer_take(&repairer.out);
}

char *dds_paste_repair(const char *text, const char *key, const dds_map_key_t *keys)
{
    /* A paste behind a no-break space is found once that is a plain one. */
    bool respaced = false;
    char *once = repair(text, key, keys, &respaced);
    char *twice = respaced ? repair(once, key, keys, &respaced) : NULL;
    if (twice)
        dds_free(once);
    return twice ? twice : once;
}
