#include "coordinator/files/respell.h"

#include <stdlib.h>

#include "coordinator/files/text.h"

static bool is_no_break_space(const char *at)
{
    return at[0] == '\xC2' && at[1] == '\xA0';
}

static bool is_space(const char *at)
{
    return dds_is_one_of(*at, " \t\n") || is_no_break_space(at);
}

void dds_respell_skip(dds_respelling_t *respelling, const char *from, const char *to)
{
    dds_write(&respelling->out, respelling->copied, (size_t)(from - respelling->copied));
    respelling->copied = to;
}

/* The code of an escape such as \ud83d, or 0. */
static unsigned long escaped_unit(const char *at)
{
    if (strncmp(at, "\\u", 2) != 0 || strspn(at + 2, "0123456789abcdefABCDEF") < 4)
        return 0;
    return strtoul((const char[]){at[2], at[3], at[4], at[5], '\0'}, NULL, 16);
}

/* The character at `at`, if JSON may have it in a text as it is and YAML may not: a control
 * character, one of YAML's further line ends, or U+FFFE or U+FFFF. Else 0. */
static unsigned long raw_special(const char *at, int *length)
{
    const size_t bytes = dds_character_length(at, strnlen(at, 3));
    const uint32_t code = bytes > 0 ? dds_code_point(at, bytes) : 0;
    *length = (int)bytes;
    const bool special =
        (code >= 0x7F && code < 0xA0) || code == 0x2028 || code == 0x2029 || code >= 0xFFFE;
    return special ? code : 0;
}

static const char *skip_quoted(dds_respelling_t *respelling, const char *at)
{
    const char quote = *at++;
    for (int length = 1; *at && (*at != quote || (quote == '\'' && at[1] == quote)); at += length) {
        /* What libyaml cannot read as it stands is written again as one long escape. */
        const unsigned long high = quote == '"' ? escaped_unit(at) : 0;
        const unsigned long low = high >> 10 == 0xD800 >> 10 ? escaped_unit(at + 6) : 0;
        unsigned long code = quote == '"' && respelling->json ? raw_special(at, &length) : 0;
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
            dds_respell_skip(respelling, at, at + length);
            dds_write_format(&respelling->out, "\\U%08lX", code);
        }
    }
    return *at ? at + 1 : at;
}

/* YAML wants a key's colon on the key's line and within 1,024 characters, unless a question mark
 * announces the key. JSON has neither rule. */
static void announce_key(dds_respelling_t *respelling, const char *quote)
{
    const char *end = quote + 1;
    while (*end && *end != '"')
        end += *end == '\\' && end[1] ? 2 : 1;
    if (*end && end[1 + strspn(end + 1, " \t\n")] == ':') {
        dds_respell_skip(respelling, quote, quote);
        dds_write_text(&respelling->out, "? ");
    }
}

/* A text without quotes ends at punctuation, a comment, or a colon with a space after it. */
static const char *skip_plain(const char *at)
{
    do
        at++;
    while (*at && !dds_is_one_of(*at, "[]{},\n") && !(*at == ':' && is_space(at + 1)) &&
           !(*at == '#' && dds_is_one_of(at[-1], " \t")));
    return at;
}

/* Goes past a text, and past what `on_value` rewrites if it is a key. */
static const char *pass_text(dds_respelling_t *respelling, const char *start)
{
    const bool quoted = dds_is_one_of(*start, "\"'");
    const char *end = quoted ? skip_quoted(respelling, start) : skip_plain(start);
    if (*end != ':' || !respelling->on_value)
        return end;
    return respelling->on_value(respelling, start + quoted,
                                (size_t)(end - start) - (quoted ? 2 : 0), end + 1);
}

static char *respell(dds_respelling_t respelling, const char *text, const char *key, bool *respaced)
{
    respelling.json = text[strspn(text, " \t\n")] == '{';
    respelling.copied = text;
    const char *at = key ? respelling.on_value(&respelling, key, strlen(key), text) : text;
    for (char before = 0; *at;) {
        /* `before` is how the last token began, which tells a key from a value. */
        const char first = is_space(at) ? before : *at;
        if (is_no_break_space(at) || (respelling.json && *at == '\t')) {
            /* JSON may have a tab outside its braces, too. */
            const bool tab = *at == '\t';
            dds_respell_skip(&respelling, at, at + 2 - tab);
            dds_write_char(&respelling.out, ' ');
            *respaced |= !tab;
            at = respelling.copied;
        } else if (dds_is_one_of(*at, "[]{},: \t\n") || (*at == '-' && is_space(at + 1))) {
            at++;
        } else if (dds_is_one_of(*at, "#&!")) {
            at += strcspn(at, *at == '#' ? "\n" : " \t\n[]{},");
        } else {
            if (respelling.json && *at == '"' && dds_is_one_of(before, "{,"))
                announce_key(&respelling, at);
            at = pass_text(&respelling, at);
        }
        before = first;
    }
    if (respelling.copied == text)
        return NULL;
    dds_respell_skip(&respelling, at, at);
    return dds_writer_take(&respelling.out);
}

char *dds_respell(const char *text, const char *key, dds_respell_value_t *on_value,
                  const void *context)
{
    /* A value behind a no-break space is found once that is a plain one. */
    const dds_respelling_t fresh = {.on_value = on_value, .context = context};
    bool respaced = false;
    char *once = respell(fresh, text, key, &respaced);
    char *twice = respaced ? respell(fresh, once, key, &respaced) : NULL;
    if (twice)
        dds_free(once);
    return twice ? twice : once;
}
