/* Finds a data file's header, and which of its columns hold which signals. */
#include <ctype.h>
#include <stdlib.h>

#include "common/limits.h"
#include "coordinator/files/log_reader.h"

/* A bare letter stands for the first of its kind, so labs() of a number is its place. */
enum { SEARCHED_ROWS = 500, UNNUMBERED = -1 };

/* The signals come first, in the order of a row's values. */
typedef enum { STATE, INPUT, REFERENCE, OUTPUT, EPISODE, CLOCK, OTHER } kind_t;
enum { SIGNAL_KINDS = OUTPUT + 1 };
static const char letters[] = "xury";

typedef struct {
    kind_t kind;
    long number; /* of a signal, as written, or UNNUMBERED */
} meaning_t;

/* A column's meaning by its own name, and the entry of `columns:` that has overruled it. */
typedef struct {
    meaning_t own;
    const dds_column_alias_t *taken_by; /* or NULL */
} column_t;

typedef struct {
    dds_log_reader_t *reader;
    dds_log_columns_t *columns;                      /* the reader's */
    column_t *header;                                /* columns->count */
    size_t places[SIGNAL_KINDS + 1][DDS_MAX_STATES]; /* column + 1 of signals, and the episode */
    bool mapped[SIGNAL_KINDS + 1][DDS_MAX_STATES];   /* by the user */
} resolver_t;

#define REFUSE(resolver, ...) \
    dds_table_fail(&(resolver)->reader->table, (resolver)->reader->error, __VA_ARGS__)

/* Names. */

/* Nothing, or a unit: "(m/s)", "[rad]", "/ V". */
static bool is_ending(const char *rest)
{
    rest += strspn(rest, " _");
    return *rest == '\0' || *rest == '(' || *rest == '[' || *rest == '/';
}

static bool is_word(const char *name, const char *word)
{
    return strncasecmp(name, word, strlen(word)) == 0 && is_ending(name + strlen(word));
}

/* Takes x1, X1, x_1, "x 1", x(1), x[1] and plain x, each with or without a unit. */
static meaning_t meaning_of(const char *name)
{
    static const char *const clocks[] = {
        "t",       "k",         "time",    "time_s", "time_ms", "t_s",     "t_ms",
        "millis",  "timestamp", "step",    "index",  "sample",  "tout",    "t_us",
        "time_us", "t_ns",      "time_ns", "micros", "seconds", "elapsed", "datetime"};
    if (is_word(name, "episode"))
        return (meaning_t){EPISODE, 1};
    for (size_t i = 0; i < sizeof clocks / sizeof *clocks; i++)
        if (is_word(name, clocks[i]))
            return (meaning_t){CLOCK, 0};
    const char *letter = *name ? strchr(letters, tolower((unsigned char)*name)) : NULL;
    if (!letter)
        return (meaning_t){OTHER, 0};

    const kind_t kind = (kind_t)(letter - letters);
    const char *digits = name + 1 + (name[1] != '\0' && strchr("_ .([", name[1]));
    char *end = NULL;
    const long number = isdigit((unsigned char)*digits) ? strtol(digits, &end, 10) : UNNUMBERED;
    const bool bracketed = name[1] == '(' || name[1] == '[';
    if (end && (!bracketed || *end == ')' || *end == ']') && is_ending(end + bracketed))
        return (meaning_t){kind, number};
    return (meaning_t){is_ending(name + 1) ? kind : OTHER, UNNUMBERED};
}

/* Finding the header. */

static size_t recognized_cells(const dds_table_t *table, const dds_log_layout_t *layout)
{
    size_t recognized = 0;
    for (size_t i = 0; i < table->count; i++) {
        bool known = meaning_of(table->cells[i].text).kind <= EPISODE;
        for (size_t j = 0; j < layout->alias_count && !known; j++)
            known = strcasecmp(table->cells[i].text, layout->aliases[j].theirs) == 0;
        recognized += known;
    }
    return recognized;
}

static bool is_mostly_numbers(const dds_table_t *table)
{
    size_t numbers = 0;
    double value;
    for (size_t i = 0; i < table->count; i++)
        numbers += dds_table_number(table, &table->cells[i], &value);
    return 2 * numbers > table->count;
}

/* The row with the most known names, or else the last row of words before the numbers, or 0.
 * A comment counts for less, since it may only describe the header that follows. */
static size_t find_header_line(dds_table_t *table, const dds_log_layout_t *layout)
{
    enum { CONVINCING = 3, NO_COMMENT = 1 << 24 };
    size_t best = 0, best_score = 0, last_words = 0;
    bool numbers_seen = false;
    for (int row = 0; row < SEARCHED_ROWS && dds_table_next(table); row++) {
        size_t score = recognized_cells(table, layout);
        if (score == 0 && !table->comment && is_mostly_numbers(table)) {
            if (best_score >= CONVINCING)
                break;
            numbers_seen = true;
        } else if (!numbers_seen && table->count > 1) {
            last_words = table->line;
        }
        score += score >= CONVINCING && !table->comment ? NO_COMMENT : 0;
        if (score > best_score || (score == best_score && score > 0 && table->comment)) {
            best = table->line;
            best_score = score;
        }
    }
    return best > 0 ? best : last_words;
}

static dds_status_t read_header(dds_log_reader_t *reader)
{
    dds_table_t *table = &reader->table, lookahead;
    dds_log_columns_t *columns = &reader->columns;
    dds_table_open(&lookahead, table->text, table->delimiter);
    lookahead.keep_comments = table->keep_comments = true;
    columns->line = find_header_line(&lookahead, reader->layout);
    DDS_TRY(dds_table_close(&lookahead, reader->error));

    bool any = dds_table_next(table);
    if (columns->line == 0)
        return dds_fail_at(reader->error, table->text->name, any ? table->line : 1,
                           "%s; begin with a row that names the columns, such as %s",
                           any ? "the file has no header" : "the file is empty",
                           reader->layout->leader ? "u1,x1,x2,y1,r1" : "u1,x1,x2,y1");
    while (any && table->line < columns->line)
        any = dds_table_next(table);
    columns->count = table->count;
    while (columns->count > 0 && table->cells[columns->count - 1].length == 0)
        columns->count--;
    columns->names = DDS_NEW(&reader->scratch, const char *, columns->count);
    for (size_t i = 0; i < columns->count; i++) {
        dds_cell_t cell = table->cells[i];
        dds_trim(&cell.text, &cell.length);
        columns->names[i] = dds_arena_text(&reader->scratch, cell.text, cell.length);
    }
    return DDS_OK;
}

/* Giving each signal its column. */

static dds_shown_t header_text(const resolver_t *resolver)
{
    const dds_log_columns_t *columns = resolver->columns;
    const char *list = "";
    for (size_t i = 0; i < columns->count && strlen(list) < sizeof(dds_shown_t); i++)
        list = dds_arena_format(&resolver->reader->scratch, "%s%s%s", list, i > 0 ? ", " : "",
                                columns->names[i]);
    return dds_show(list);
}

/* The first column that is this signal by its own name, or DDS_NO_COLUMN. */
static size_t find_meant(const resolver_t *resolver, kind_t kind, long number)
{
    for (size_t i = 0; i < resolver->columns->count; i++)
        if (resolver->header[i].own.kind == kind && labs(resolver->header[i].own.number) == number)
            return i;
    return DDS_NO_COLUMN;
}

/* By the exact name, or else in any letter case. */
static dds_status_t find_named(resolver_t *resolver, const dds_column_alias_t *alias, size_t *found)
{
    const dds_log_columns_t *columns = resolver->columns;
    size_t matches = 0;
    for (int pass = 0; pass < 2 && matches == 0; pass++)
        for (size_t i = 0; i < columns->count; i++)
            if ((pass == 0 ? strcmp : strcasecmp)(columns->names[i], alias->theirs) == 0) {
                *found = i;
                matches++;
            }
    if (matches == 1)
        return DDS_OK;
    if (matches > 1)
        return REFUSE(resolver, "%zu columns are named %s; rename all but one", matches,
                      DDS_QUOTE(alias->theirs));
    const meaning_t ours = meaning_of(alias->ours);
    if (ours.kind <= OUTPUT && meaning_of(alias->theirs).kind <= OUTPUT &&
        find_meant(resolver, ours.kind, labs(ours.number)) != DDS_NO_COLUMN)
        return REFUSE(resolver,
                      "there is no column %s, which `columns:` gives for %s; the file's own name "
                      "comes second, so you may mean {%s: %s}. The columns are: %s",
                      DDS_QUOTE(alias->theirs), DDS_SHOW(alias->ours), DDS_SHOW(alias->theirs),
                      DDS_SHOW(alias->ours), header_text(resolver).text);
    const char *nearest = dds_suggest(alias->theirs, columns->names, columns->count);
    return REFUSE(resolver, "there is no column %s, which `columns:` gives for %s; %s %s%s",
                  DDS_QUOTE(alias->theirs), DDS_SHOW(alias->ours),
                  nearest ? "did you mean" : "the columns are:",
                  nearest ? DDS_QUOTE(nearest) : header_text(resolver).text, nearest ? "?" : "");
}

static dds_status_t place_alias(resolver_t *resolver, const dds_column_alias_t *alias)
{
    const meaning_t ours = meaning_of(alias->ours);
    const long number = labs(ours.number);
    if (ours.kind == OTHER || (ours.kind != CLOCK && (number < 1 || number > DDS_MAX_STATES)))
        return REFUSE(resolver,
                      "`columns:` has the key %s; its keys are u1.., x1.., y1.., r1.., episode and "
                      "time, and its values are the file's own names, as in {x1: angle}",
                      DDS_QUOTE(alias->ours));
    size_t column = 0;
    DDS_TRY(find_named(resolver, alias, &column));

    /* The column no longer means what its own name says, except that a state may be an output. */
    if (ours.kind != OUTPUT || resolver->header[column].own.kind != STATE)
        resolver->header[column].taken_by = alias;
    if (ours.kind == CLOCK) {
        resolver->columns->clock = column;
        return DDS_OK;
    }
    if (resolver->mapped[ours.kind][number - 1])
        return REFUSE(resolver, "`columns:` gives %s twice; keep one", DDS_QUOTE(alias->ours));
    resolver->mapped[ours.kind][number - 1] = true;
    resolver->places[ours.kind][number - 1] = column + 1;
    return DDS_OK;
}

static dds_status_t place_column(resolver_t *resolver, size_t column, kind_t kind, long number)
{
    const char *const *names = resolver->columns->names;
    if (number > DDS_MAX_STATES)
        return REFUSE(resolver, "the column %s is past the limit of %d for each kind of signal",
                      DDS_QUOTE(names[column]), DDS_MAX_STATES);

    /* A y0 is the paper's name for the reference. To pass over an x0 would lose a state. */
    if (number == 0 && (kind == STATE || kind == INPUT) && !resolver->mapped[kind][0])
        return REFUSE(resolver,
                      "there is a column %s, but columns count from 1; renumber them, or map each "
                      "with `columns:`, as in {%c1: %c0, %c2: %c1, ...}",
                      DDS_QUOTE(names[column]), letters[kind], letters[kind], letters[kind],
                      letters[kind]);
    if (number == 0 || resolver->mapped[kind][number - 1])
        return DDS_OK;
    size_t *place = &resolver->places[kind][number - 1];
    if (*place != 0)
        return REFUSE(resolver, "columns %zu and %zu, %s and %s, mean the same; rename one", *place,
                      column + 1, DDS_QUOTE(names[*place - 1]), DDS_QUOTE(names[column]));
    *place = column + 1;
    return DDS_OK;
}

/* An output that `columns:` gives as a state stays an output too, where that one is missing. */
static void keep_outputs(resolver_t *resolver)
{
    size_t *places = resolver->places[OUTPUT];
    const int p = resolver->reader->layout->p;
    int count = p;
    for (int i = 0; p == 0 && i < DDS_MAX_STATES; i++)
        count = places[i] != 0 ? i + 1 : count;
    for (int i = 0; i < (count > 0 ? count : DDS_MAX_STATES); i++) {
        const size_t column = places[i] == 0 ? find_meant(resolver, OUTPUT, i + 1) : DDS_NO_COLUMN;
        const dds_column_alias_t *alias =
            column != DDS_NO_COLUMN ? resolver->header[column].taken_by : NULL;
        if (alias && meaning_of(alias->ours).kind == STATE)
            places[i] = column + 1;
    }
}

static dds_status_t place_columns(resolver_t *resolver)
{
    dds_log_columns_t *columns = resolver->columns;
    const column_t *header = resolver->header;
    for (size_t i = 0; i < resolver->reader->layout->alias_count; i++)
        DDS_TRY(place_alias(resolver, &resolver->reader->layout->aliases[i]));
    for (size_t i = 0; i < columns->count; i++) {
        const meaning_t own = header[i].own;
        if (!header[i].taken_by && own.kind <= EPISODE && own.number != UNNUMBERED)
            DDS_TRY(place_column(resolver, i, own.kind, own.number));
        if (!header[i].taken_by && own.kind == CLOCK && columns->clock == DDS_NO_COLUMN)
            columns->clock = i;
    }

    /* A bare letter counts only where no other column is the first of its kind. */
    bool placed[SIGNAL_KINDS];
    for (int kind = 0; kind < SIGNAL_KINDS; kind++)
        placed[kind] = resolver->places[kind][0] != 0;
    for (size_t i = 0; i < columns->count; i++) {
        const meaning_t own = header[i].own;
        if (!header[i].taken_by && own.kind <= OUTPUT && own.number == UNNUMBERED &&
            !placed[own.kind])
            DDS_TRY(place_column(resolver, i, own.kind, 1));
    }
    keep_outputs(resolver);

    /* pandas writes its index first, with no name. */
    if (columns->clock == DDS_NO_COLUMN && columns->count > 0 && *columns->names[0] == '\0')
        columns->clock = 0;
    return DDS_OK;
}

static dds_status_t refuse_missing(const resolver_t *resolver, kind_t kind, int number)
{
    static const char *const roles[] = {"a state", "an input",
                                        "the reference, which a leader's data need", "an output"};
    const char *name = dds_arena_format(&resolver->reader->scratch, "%c%d", letters[kind], number);
    const size_t column = find_meant(resolver, kind, number);
    if (column != DDS_NO_COLUMN && resolver->header[column].taken_by)
        return REFUSE(resolver,
                      "`columns:` gives the column %s for %s, which leaves none for %s (%s); add "
                      "`%s: NAME` there. One column may serve twice",
                      DDS_QUOTE(resolver->columns->names[column]),
                      DDS_SHOW(resolver->header[column].taken_by->ours), name, roles[kind], name);
    return REFUSE(resolver,
                  "there is no column %s (%s); add it, or name yours with `columns: {%s: NAME}`. "
                  "The columns are: %s",
                  name, roles[kind], name, header_text(resolver).text);
}

/* `expected` is 0 where the header decides. */
static dds_status_t count_signals(resolver_t *resolver, kind_t kind, int expected, int *count)
{
    const size_t *places = resolver->places[kind];
    *count = DDS_MAX_STATES;
    while (*count > 0 && places[*count - 1] == 0)
        --*count;
    if (expected > 0 && *count > expected)
        return REFUSE(resolver,
                      "there is a column %s, but the exosystem has only %d output%s; rename or "
                      "remove it, or give R more rows",
                      DDS_QUOTE(resolver->columns->names[places[*count - 1] - 1]), expected,
                      expected == 1 ? "" : "s");
    for (int i = 0; i < *count || i < expected || i == 0; i++)
        if (i >= *count || places[i] == 0)
            return refuse_missing(resolver, kind, i + 1);
    return DDS_OK;
}

static dds_status_t list_signals(resolver_t *resolver)
{
    dds_log_columns_t *columns = resolver->columns;
    dds_log_reader_t *reader = resolver->reader;
    dds_samples_t *shape = &reader->samples;
    DDS_TRY(count_signals(resolver, STATE, 0, &shape->n));
    DDS_TRY(count_signals(resolver, INPUT, 0, &shape->m));
    DDS_TRY(count_signals(resolver, OUTPUT, reader->layout->p, &shape->p));
    if (reader->layout->leader)
        DDS_TRY(count_signals(resolver, REFERENCE, shape->p, &shape->q));

    const int counts[SIGNAL_KINDS] = {shape->n, shape->m, shape->q, shape->p};
    columns->signals = DDS_NEW(&reader->scratch, size_t, shape->n + shape->m + shape->q + shape->p);
    columns->needed = resolver->places[EPISODE][0];
    columns->episode = columns->needed > 0 ? columns->needed - 1 : DDS_NO_COLUMN;
    for (int kind = 0; kind < SIGNAL_KINDS; kind++)
        for (int i = 0; i < counts[kind]; i++) {
            const size_t place = resolver->places[kind][i];
            columns->signals[columns->signal_count++] = place - 1;
            columns->needed = place > columns->needed ? place : columns->needed;
        }
    return DDS_OK;
}

dds_status_t dds_log_find_columns(dds_log_reader_t *reader)
{
    dds_log_columns_t *columns = &reader->columns;
    columns->clock = DDS_NO_COLUMN;
    DDS_TRY(read_header(reader));
    resolver_t resolver = {reader, columns,
                           .header = DDS_NEW(&reader->scratch, column_t, columns->count)};
    for (size_t i = 0; i < columns->count; i++)
        resolver.header[i].own = meaning_of(columns->names[i]);
    DDS_TRY(place_columns(&resolver));
    DDS_TRY(list_signals(&resolver));
    if (!reader->layout->leader && resolver.places[REFERENCE][0] != 0)
        dds_warn(reader->warnings,
                 "%s:%zu: the column %s is not used, since the agent is a follower; if the "
                 "reference acts on its plant, give it `role: leader`",
                 DDS_SHOW(reader->table.text->name), columns->line,
                 DDS_QUOTE(columns->names[resolver.places[REFERENCE][0] - 1]));
    return DDS_OK;
}
