#include "coordinator/scenario/paste.h"

#include <ctype.h>
#include <stdlib.h>

#include "coordinator/files/writer.h"

static const char *const matrix_keys[] = {"A",  "B",     "C",     "D",          "E", "F",
                                          "S",  "R",     "L",     "H",          "K", "x0",
                                          "z0", "state", "input", "frequencies"};

/* The mended text is `out` followed by the original from `copied` on. */
typedef struct {
    dds_writer_t out;
    const char *copied;
} mender_t;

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

static bool is_matrix_key(const char *key, size_t length)
{
    for (size_t i = 0; i < sizeof matrix_keys / sizeof *matrix_keys; i++)
        if (strlen(matrix_keys[i]) == length && memcmp(matrix_keys[i], key, length) == 0)
            return true;
    return false;
}

int dds_paste_call_length(const char *text)
{
    static const char *const calls[] = {"array(",  "np.array(",  "numpy.array(",
                                        "matrix(", "np.matrix(", "numpy.matrix("};
    for (size_t i = 0; i < sizeof calls / sizeof *calls; i++)
        if (strncmp(text, calls[i], strlen(calls[i])) == 0)
            return (int)strlen(calls[i]);
    return 0;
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
    const char *at = start + dds_paste_call_length(start);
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

static void copy_up_to(mender_t *mender, const char *at, const char *resume)
{
    dds_write(&mender->out, mender->copied, (size_t)(at - mender->copied));
    mender->copied = resume;
}

/* Quotes the value that follows a matrix's key if it is a paste, and returns where to go on. */
static const char *mend_value(mender_t *mender, const char *value)
{
    const char *start = value;
    for (;;) {
        start += strspn(start, " \t\n");
        if (!is_one_of(*start, "&#"))
            break;
        start += strcspn(start, *start == '&' ? " \t\n[]{}," : "\n");
    }
    const char *end = skip_paste(start);
    if (!end)
        return value;
    copy_up_to(mender, start, end);
    dds_write_char(&mender->out, '"');
    for (const char *at = start; at < end; at++) {
        if (*at == '\n')
            dds_write_text(&mender->out, "\\n\\");
        else if (is_one_of(*at, "\"\\"))
            dds_write_char(&mender->out, '\\');
        dds_write_char(&mender->out, *at);
    }
    dds_write_char(&mender->out, '"');

    /* MATLAB's comment after the matrix goes with it. */
    const char *after = end + strspn(end, " \t");
    if (*after == '%')
        mender->copied = end = after + strcspn(after, "\n");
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

static const char *skip_quoted(mender_t *mender, const char *at)
{
    const char quote = *at++;
    for (; *at && (*at != quote || (quote == '\'' && at[1] == quote)); at++) {
        const unsigned long high = quote == '"' ? escaped_unit(at) : 0;
        const unsigned long low = high >> 10 == 0xD800 >> 10 ? escaped_unit(at + 6) : 0;
        if (low >> 10 == 0xDC00 >> 10) {
            copy_up_to(mender, at, at + 12);
            dds_write_format(&mender->out, "\\U%08lX",
                             0x10000 + ((high & 0x3FF) << 10 | (low & 0x3FF)));
            at += 11;
        } else if (*at == (quote == '"' ? '\\' : quote) && at[1]) {
            at++;
        }
    }
    return *at ? at + 1 : at;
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

static char *mend(const char *text, const char *key, bool *respaced)
{
    mender_t mender = {.copied = text};
    const char *at = key && is_matrix_key(key, strlen(key)) ? mend_value(&mender, text) : text;
    while (*at) {
        if (is_one_of(*at, "[]{},: \t\n") || (*at == '-' && is_space(at + 1))) {
            at++;
        } else if (is_no_break_space(at)) {
            copy_up_to(&mender, at, at + 2);
            dds_write_char(&mender.out, ' ');
            *respaced = true;
            at += 2;
        } else if (is_one_of(*at, "#&!")) {
            at += strcspn(at, *at == '#' ? "\n" : " \t\n[]{},");
        } else {
            const char *start = at;
            const bool quoted = is_one_of(*at, "\"'");
            at = quoted ? skip_quoted(&mender, at) : skip_plain(at);
            if (*at == ':' &&
                is_matrix_key(start + quoted, (size_t)(at - start) - (quoted ? 2 : 0)))
                at = mend_value(&mender, at + 1);
        }
    }
    if (mender.copied == text)
        return NULL;
    copy_up_to(&mender, at, at);
    return dds_writer_take(&mender.out);
}

char *dds_paste_mend(const char *text, const char *key)
{
    /* A paste behind a no-break space is found once that is a plain one. */
    bool respaced = false;
    char *once = mend(text, key, &respaced);
    char *twice = respaced ? mend(once, key, &respaced) : NULL;
    if (twice)
        free(once);
    return twice ? twice : once;
}
