/* Users' text inside messages: suggestions, and quoting that a terminal cannot act on. */
#include <ctype.h>
#include <stdio.h>
#include <sys/param.h>

#include "coordinator/files/text.h"

enum { LONGEST_COMPARED = 64, QUOTED_CHARACTERS = 60 };

static bool alike(char a, char b)
{
    return tolower((unsigned char)a) == tolower((unsigned char)b) ||
           (strchr("_- ", a) && strchr("_- ", b));
}

/* Letters added, dropped, changed or swapped, keeping the last three rows of the usual table. */
static size_t edit_distance(const char *a, size_t a_length, const char *b, size_t b_length)
{
    size_t rows[3][LONGEST_COMPARED + 1] = {{0}};
    for (size_t j = 0; j <= b_length; j++)
        rows[0][j] = j;
    for (size_t i = 1; i <= a_length; i++) {
        size_t *row = rows[i % 3];
        const size_t *above = rows[(i + 2) % 3], *two_above = rows[(i + 1) % 3];
        row[0] = i;
        for (size_t j = 1; j <= b_length; j++) {
            const size_t changed = above[j - 1] + !alike(a[i - 1], b[j - 1]);
            row[j] = MIN(MIN(row[j - 1], above[j]) + 1, changed);

            /* Two neighbours that are swapped count as one typo. */
            if (i > 1 && j > 1 && alike(a[i - 1], b[j - 2]) && alike(a[i - 2], b[j - 1]))
                row[j] = MIN(row[j], two_above[j - 2] + 1);
        }
    }
    return rows[a_length % 3][b_length];
}

void dds_suggestion_offer(dds_suggestion_t *suggestion, const char *candidate)
{
    const size_t typed = strnlen(suggestion->word, LONGEST_COMPARED + 1);
    const size_t offered = strnlen(candidate, LONGEST_COMPARED + 1);
    if (typed > LONGEST_COMPARED || offered > LONGEST_COMPARED)
        return;

    /* A third of the letters may be wrong. An abbreviation ranks after every such typo. */
    const size_t shorter = MIN(typed, offered), longer = MAX(typed, offered);
    const size_t allowed = MIN((longer + 1) / 3, 3);
    size_t distance = longer - shorter > allowed
                          ? SIZE_MAX
                          : edit_distance(suggestion->word, typed, candidate, offered);
    if (distance > allowed) {
        if (shorter < 3 || edit_distance(suggestion->word, shorter, candidate, shorter) > 0)
            return;
        distance = 3 + longer - shorter;
    }
    if (!suggestion->best || distance < suggestion->distance) {
        suggestion->best = candidate;
        suggestion->distance = distance;
    }
}

const char *dds_suggest(const char *word, const char *const *candidates, size_t count)
{
    dds_suggestion_t suggestion = {.word = word};
    for (size_t i = 0; i < count; i++)
        dds_suggestion_offer(&suggestion, candidates[i]);
    return suggestion.best;
}

/* Controls, and the characters that are invisible or reorder a line. */
static bool is_hidden(uint32_t code)
{
    return code < 0x20 || (code >= 0x7F && code <= 0xA0) || code == 0x200B || code == 0xFEFF ||
           (code >= 0x2028 && code <= 0x202E) || (code >= 0x2066 && code <= 0x2069);
}

/* Writes the first character, or its escape, into 8 bytes of room. Returns the bytes consumed. */
static size_t show_character(char *out, const char *text, size_t length)
{
    const size_t bytes = dds_character_length(text, length);
    const uint32_t code = dds_code_point(text, bytes);
    if (bytes > 0 && !is_hidden(code))
        *(char *)mempcpy(out, text, bytes) = '\0';
    else if (code == '\n' || code == '\t')
        (void)snprintf(out, 8, "\\%c", code == '\n' ? 'n' : 't');
    else
        (void)snprintf(out, 8, bytes > 1 ? "\\u%04x" : "\\x%02x", code & 0xFFFFU);
    return bytes > 0 ? bytes : 1;
}

static dds_shown_t show(const char *text, size_t length, size_t characters, const char *quote)
{
    dds_shown_t shown;
    const char *limit = shown.text + sizeof shown.text - 8 - sizeof "...'";
    char *out = stpcpy(shown.text, quote);
    size_t at = 0;
    for (; at < length && characters > 0 && out < limit; characters--) {
        at += show_character(out, text + at, length - at);
        out += strlen(out);
    }
    stpcpy(stpcpy(out, at < length ? "..." : ""), quote);
    return shown;
}

dds_shown_t dds_quote(const char *text, size_t length)
{
    return show(text, length, QUOTED_CHARACTERS, "'");
}

dds_shown_t dds_show(const char *text)
{
    return show(text, strlen(text), SIZE_MAX, "");
}
