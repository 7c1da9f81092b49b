#include "coordinator/files/table.h"

#include "common/arena.h"
#include "common/limits.h"

enum { SAMPLED_LINES = 200, MOST_CELLS = DDS_MAX_AGENTS + 2 };

/* In order of preference where two fit equally well: a comma may be a decimal mark. */
static const char delimiters[] = "\t;|,";

static bool is_blank(char character)
{
    return character == ' ' || character == '\t';
}

static const char *skip_blanks(const char *at, char delimiter)
{
    while (*at == ' ' || (*at == '\t' && delimiter != '\t'))
        at++;
    return at;
}

/* A spreadsheet's error value, such as #N/A or #DIV/0!, begins no comment. */
static bool is_comment(const char *at)
{
    if (*at != '#')
        return *at == '%';
    const size_t word = strspn(at + 1, "ABCDEFGHIJKLMNOPQRSTUVWXYZ/0");
    return !(word >= 3 && (at[word + 1] == '!' || at[word + 1] == '?' || !strncmp(at, "#N/A", 4)));
}

/* Finding the delimiter. */

static bool is_punctuation(char character)
{
    return character == ',' || character == ';' || character == '|';
}

/* How often `delimiter` splits the line outside quotes. Blanks beside punctuation are padding. */
static size_t count_splits(const char *line, char delimiter)
{
    size_t splits = 0;
    bool quoted = false;
    for (const char *at = line; *at != '\n' && *at != '\0'; at++) {
        quoted ^= *at == '"';
        if (quoted || !is_blank(*at) || !is_blank(delimiter)) {
            splits += !quoted && *at == delimiter;
            continue;
        }

        /* A run of blanks is one split where blanks delimit, and one for each tab where tabs do. */
        const char *end = skip_blanks(at, ' ');
        const bool padding = (at > line && is_punctuation(at[-1])) || is_punctuation(*end);
        if (!padding && delimiter == ' ')
            splits += at > line && *end != '\n' && *end != '\0';
        for (; at < end; at++)
            splits += !padding && delimiter == '\t' && *at == '\t';
        at--;
    }
    return splits;
}

/* The most lines that `delimiter` splits into one and the same number of cells. */
static size_t evenness(const char *const *lines, size_t count, char delimiter)
{
    size_t splits[SAMPLED_LINES], best = 0;
    for (size_t i = 0; i < count; i++) {
        splits[i] = count_splits(lines[i], delimiter);
        size_t alike = 0;
        for (size_t j = 0; j <= i && splits[i] > 0; j++)
            alike += splits[j] == splits[i];
        best = alike > best ? alike : best;
    }
    return best;
}

static char best_delimiter(const char *const *lines, size_t count)
{
    char best = ',';
    size_t best_score = 0;
    for (const char *delimiter = delimiters; *delimiter; delimiter++) {
        const size_t score = evenness(lines, count, *delimiter);
        if (score > best_score) {
            best = *delimiter;
            best_score = score;
        }
    }

    /* Titles and time stamps hold blanks too, so blanks must fit clearly better. */
    const size_t blanks = evenness(lines, count, ' ');
    return blanks > 2 * best_score || (blanks == count && blanks > best_score) ? ' ' : best;
}

static char detect_delimiter(const char *at)
{
    const char *lines[SAMPLED_LINES];
    size_t count = 0;
    while (*at && count < SAMPLED_LINES) {
        const char *first = skip_blanks(at, ' '), *end = strchrnul(first, '\n');
        if (first < end && !is_comment(first))
            lines[count++] = at;
        at = end + (*end == '\n');
    }
    return best_delimiter(lines, count);
}

void dds_table_open(dds_table_t *table, const dds_text_t *text, char delimiter)
{
    *table = (dds_table_t){.delimiter = delimiter, .text = text, .next_line = 1};
    table->next = text->bytes;

    /* Excel's first line "sep=;", perhaps in quotes, is no row. */
    const char *hint = text->bytes + (text->bytes[0] == '"');
    if (strncasecmp(hint, "sep=", 4) == 0 && hint[4] != '\0' && !strchr("\n\"", hint[4]) &&
        (unsigned char)hint[4] < 0x80) {
        table->delimiter = delimiter ? delimiter : hint[4];
        table->next = strchrnul(hint, '\n');
    }
    if (!table->delimiter)
        table->delimiter = detect_delimiter(table->next);
}

/* Reading rows. The cells lie one after another in `store`, each with its NUL. */

static size_t store(dds_table_t *table, size_t used, const char *bytes, size_t length)
{
    if (used + length + 1 > table->store_capacity)
        table->store = dds_grow(table->store, &table->store_capacity, used + length + 1, 1);
    *(char *)mempcpy(table->store + used, bytes, length) = '\0';
    return used + length;
}

/* Stores what lies between the quotes, and returns the place after them, or NULL. */
static const char *read_quoted(dds_table_t *table, const char *at, size_t *used)
{
    /* Each round ends at a quote. If another follows, the two stand for one, which is kept. */
    do {
        const char *begin = at + 1, *quote = strchr(begin, '"');
        if (!quote)
            return NULL;
        for (const char *inside = begin; inside < quote; inside++)
            table->next_line += *inside == '\n';
        at = quote + 1;
        *used = store(table, *used, begin, (size_t)(quote - begin) + (*at == '"'));
    } while (*at == '"');
    return at;
}

static const char *read_cell(dds_table_t *table, const char *at, char delimiter, size_t *used)
{
    const size_t start = *used;

    /* A stray quote in a comment must not swallow the lines below it. */
    const bool quoted = *at == '"' && (!table->comment || at[1 + strcspn(at + 1, "\"\n")] == '"');
    const size_t line = table->next_line;
    if (quoted && !(at = read_quoted(table, at, used))) {
        table->line = line;
        table->fault = "a quote opens here and never closes; write \"\" for a quote in a cell";
        return NULL;
    }

    /* Like spreadsheets, take whatever follows a closing quote as more of the cell. */
    const char *rest = at;
    at += strcspn(at, (const char[]){'\n', delimiter, delimiter == ' ' ? '\t' : '\0', '\0'});
    size_t length = (size_t)(at - rest);
    dds_trim(&rest, &length);
    *used = store(table, *used, rest, length) + 1;

    if (table->count == table->cell_capacity)
        table->cells =
            dds_grow(table->cells, &table->cell_capacity, table->count + 1, sizeof *table->cells);
    table->cells[table->count++] = (dds_cell_t){.length = *used - 1 - start, .quoted = quoted};
    return at;
}

/* False where the row is malformed, or all its cells are empty. */
static bool read_row(dds_table_t *table, const char *at, char delimiter)
{
    size_t used = 0;
    for (table->count = 0;; at += delimiter != ' ') {
        if (table->count == MOST_CELLS) {
            table->fault = "this row has over a million cells; are the file's line ends missing?";
            return false;
        }
        if (!(at = read_cell(table, skip_blanks(at, delimiter), delimiter, &used)))
            return false;
        at = delimiter == ' ' ? skip_blanks(at, ' ') : at;
        if (*at == '\n' || *at == '\0')
            break;
    }
    table->next = at;

    /* Only now is the store sure not to move. */
    const char *text = table->store;
    for (size_t i = 0; i < table->count; text += table->cells[i++].length + 1)
        table->cells[i].text = text;
    return used > table->count;
}

/* NumPy writes a header as a comment, with whatever delimiter its author typed. */
static bool read_comment(dds_table_t *table, const char *at)
{
    at += strspn(at, "#%");
    const bool usual = count_splits(at, table->delimiter) > 0;
    return read_row(table, at, usual ? table->delimiter : best_delimiter(&at, 1));
}

bool dds_table_next(dds_table_t *table)
{
    table->after_blank = false;
    while (!table->fault && *table->next != '\0') {
        const char *at = table->next, *first = skip_blanks(at, table->delimiter);
        table->line = table->next_line;
        table->comment = is_comment(first);
        bool found = false;
        if (!table->comment)
            found = read_row(table, at, table->delimiter);
        else if (table->keep_comments)
            found = read_comment(table, first);
        else
            table->next = strchrnul(first, '\n');
        table->next += *table->next == '\n';
        table->next_line++;
        if (found)
            return true;
        table->after_blank |= !table->comment;
    }
    table->count = 0;
    return false;
}

dds_status_t dds_table_close(dds_table_t *table, dds_error_t *error)
{
    dds_free(table->cells);
    dds_free(table->store);
    table->cells = NULL;
    table->store = NULL;
    return table->fault ? dds_table_fail(table, error, "%s", table->fault) : DDS_OK;
}

/* Numbers. */

bool dds_comma_may_group(const dds_cell_t *cell)
{
    static const char digits[] = "0123456789";
    const char *first = cell->text + strcspn(cell->text, digits);
    const size_t whole = strspn(first, digits);
    return whole >= 1 && whole <= 3 && *first != '0' && first[whole] == ',' &&
           strspn(first + whole + 1, digits) == 3 && first[whole + 4] == '\0';
}

bool dds_table_number(const dds_table_t *table, const dds_cell_t *cell, double *value)
{
    return dds_parse_number(cell->text, cell->length, '.', value) ||
           (!(table->delimiter == ',' && dds_comma_may_group(cell)) &&
            dds_parse_number(cell->text, cell->length, ',', value));
}
