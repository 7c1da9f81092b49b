#include "coordinator/scenario/matrix.h"

#include <math.h>

#include "common/limits.h"

/* Collects entries row by row, from nodes and from pasted text alike. */
typedef struct {
    dds_field_t field; /* the part that is being read */
    bool vector;       /* line ends do not end rows */
    double *entries;
    size_t count, capacity;
    int rows, columns, in_row;
    bool nested;     /* rows have brackets of their own */
    bool loose;      /* an entry stands outside such brackets */
    bool transposed; /* by MATLAB's apostrophe */
} builder_t;

static dds_status_t refuse_size(const builder_t *builder, const char *side)
{
    return dds_refuse(&builder->field,
                      "more %s than the limit of %d states, inputs or outputs: reduce the model",
                      side, DDS_MAX_STATES);
}

static dds_status_t add_entry(builder_t *builder, const char *text, size_t length)
{
    double value = 0;
    if (!dds_parse_number(text, length, '.', &value))
        return dds_refuse(&builder->field, "%s is not a number: %s", dds_quote(text, length).text,
                          strncmp(text, "...", 3) == 0
                              ? "print the whole array, as with its tolist()"
                              : "write each entry out, like -0.5 or 1e-3");
    if (!isfinite(value))
        return dds_refuse(&builder->field, "%s is not a finite number: replace it with one",
                          dds_quote(text, length).text);
    if (builder->in_row++ == DDS_MAX_STATES)
        return refuse_size(builder, "entries in a row");
    builder->entries =
        dds_grow(builder->entries, &builder->capacity, builder->count + 1, sizeof value);
    builder->entries[builder->count++] = value;
    return DDS_OK;
}

/* `bracketed` rows count even where they are empty. */
static dds_status_t end_row(builder_t *builder, bool bracketed)
{
    if (builder->in_row == 0 && !bracketed)
        return DDS_OK;
    if (builder->rows > 0 && builder->in_row != builder->columns)
        return dds_refuse(&builder->field,
                          "the matrix is ragged: row %d is 1x%d but row 1 is 1x%d: give every row "
                          "as many entries",
                          builder->rows + 1, builder->in_row, builder->columns);
    if (builder->rows++ == DDS_MAX_STATES)
        return refuse_size(builder, "rows");
    builder->columns = builder->in_row;
    builder->in_row = 0;
    return DDS_OK;
}

static dds_status_t refuse_notation(const builder_t *builder)
{
    return dds_refuse(&builder->field, "this is not a matrix: write it like [[1, 0.5], [0, 1]] or "
                                       "[1 0.5; 0 1], with decimal points");
}

/* --- Pasted text --- */

int dds_matrix_call_length(const char *text)
{
    static const char *const calls[] = {"array(",  "np.array(",  "numpy.array(",
                                        "matrix(", "np.matrix(", "numpy.matrix("};
    for (size_t i = 0; i < sizeof calls / sizeof *calls; i++)
        if (strncmp(text, calls[i], strlen(calls[i])) == 0)
            return (int)strlen(calls[i]);
    return 0;
}

typedef struct {
    const char *at;
    int depth;
    bool after_entry, after_comma, closed;
} scanner_t;

/* No-break and thin spaces count too. */
static size_t space_length(const char *text)
{
    size_t length = dds_character_length(text, strnlen(text, 4));
    const size_t whole = *text == '\n' ? 0 : length;
    dds_trim(&text, &length);
    return length == 0 ? whole : 0;
}

static dds_status_t scan_entry(builder_t *builder, scanner_t *scanner)
{
    const char *start = scanner->at;
    do
        scanner->at++;
    while (!strchr("[],;\n", *scanner->at) && !space_length(scanner->at));
    const size_t length = (size_t)(scanner->at - start);

    /* MATLAB continues a row with three dots; NumPy, in nested brackets, leaves rows out. */
    const char *line_end = scanner->at + strspn(scanner->at, " \t");
    if (length == 3 && memcmp(start, "...", 3) == 0 && *line_end == '\n' && !builder->nested) {
        scanner->at = line_end + 1;
        return DDS_OK;
    }
    builder->loose |= scanner->depth < 2;
    scanner->after_entry = true;
    scanner->after_comma = false;
    return add_entry(builder, start, length);
}

static dds_status_t scan_punctuation(builder_t *builder, scanner_t *scanner)
{
    const char mark = *scanner->at++;
    const bool after_entry = scanner->after_entry;

    /* A line end closes a row only in MATLAB's notation, where rows have no brackets. */
    if (mark == '\n')
        return scanner->depth < 2 && !scanner->after_comma && !builder->vector
                   ? end_row(builder, false)
                   : DDS_OK;
    scanner->after_entry = mark == ']';
    scanner->after_comma = mark == ',';
    switch (mark) {
    case '[':
        builder->nested |= ++scanner->depth == 2;
        return scanner->depth > 2 || builder->loose ? refuse_notation(builder) : DDS_OK;
    case ']':
        scanner->closed = --scanner->depth == 0;
        return scanner->depth < 0 ? refuse_notation(builder)
                                  : end_row(builder, scanner->depth == 1);
    case ';':
        return scanner->depth == 2 ? refuse_notation(builder) : end_row(builder, false);
    default: /* without brackets, "0,5" is more likely a half than two entries */
        return !after_entry || (scanner->depth == 0 && *scanner->at >= '0' && *scanner->at <= '9')
                   ? refuse_notation(builder)
                   : DDS_OK;
    }
}

static dds_status_t scan_text(builder_t *builder, const char *text)
{
    text += strspn(text, " \t\n");
    scanner_t scanner = {.at = text + dds_matrix_call_length(text)};
    const bool call = scanner.at > text;
    while (*scanner.at && !scanner.closed) {
        const size_t space = space_length(scanner.at);
        if (space > 0 || *scanner.at == '#' || *scanner.at == '%')
            scanner.at += space > 0 ? space : strcspn(scanner.at, "\n");
        else if (strchr("[],;\n", *scanner.at))
            DDS_TRY(scan_punctuation(builder, &scanner));
        else
            DDS_TRY(scan_entry(builder, &scanner));
    }

    /* What may follow the brackets: the rest of NumPy's call, MATLAB's apostrophe and semicolon. */
    const char *rest = call ? scanner.at + strcspn(scanner.at, "[)") : scanner.at;
    if (call && *rest++ != ')')
        return refuse_notation(builder);
    builder->transposed = *rest == '\'';
    rest += builder->transposed;
    if (scanner.depth > 0 || rest[strspn(rest, "; \t\n")])
        return refuse_notation(builder);
    return end_row(builder, false);
}

/* --- Nodes --- */

static bool is_spaced_row(const dds_node_t *item)
{
    double value = 0;
    return item->kind == DDS_NODE_TEXT && strpbrk(item->text, " \t") &&
           !strpbrk(item->text, "[];\n") && !dds_parse_number(item->text, item->count, '.', &value);
}

/* One item of a list: an entry, or a whole row with spaces in it, as in "- 1 0.5". */
static dds_status_t add_item(builder_t *builder, const dds_node_t *item, bool in_brackets)
{
    if (item->kind != DDS_NODE_TEXT)
        return refuse_notation(builder);
    if (in_brackets || !is_spaced_row(item)) {
        builder->loose |= !in_brackets;
        return add_entry(builder, item->text, item->count);
    }
    return builder->in_row > 0 ? refuse_notation(builder) : scan_text(builder, item->text);
}

/* A list of entries, or "[1 0.5]", which YAML takes for a list of one text. */
static dds_status_t add_row(builder_t *builder, const dds_node_t *row)
{
    if (row->count == 1 && is_spaced_row(row->items)) {
        DDS_TRY(scan_text(builder, row->items->text));
        builder->loose = false;
        return DDS_OK;
    }
    for (size_t k = 0; k < row->count; k++)
        DDS_TRY(add_item(builder, &row->items[k], true));
    return end_row(builder, true);
}

static dds_status_t add_list(builder_t *builder, const dds_field_t *field)
{
    for (size_t i = 0; i < field->node->count; i++) {
        builder->field = dds_field_child(field, i);
        const dds_node_t *item = builder->field.node;
        const bool row = item->kind == DDS_NODE_LIST;
        builder->nested |= row;
        if (row ? builder->loose : builder->nested)
            return refuse_notation(builder);
        DDS_TRY(row ? add_row(builder, item) : add_item(builder, item, false));
    }
    builder->field = *field;
    return end_row(builder, false);
}

/* `flat` tells a plain list, which may stand for a column, from a matrix of one row. */
static dds_status_t read_any(const dds_field_t *field, bool vector, dds_matrix_t *matrix,
                             bool *flat)
{
    if (field->node->kind == DDS_NODE_MAP)
        return dds_refuse_value(field, "a matrix such as [[1, 0.5], [0, 1]]");
    builder_t builder = {.field = *field, .vector = vector};
    dds_status_t status = field->node->kind == DDS_NODE_LIST
                              ? add_list(&builder, field)
                              : scan_text(&builder, field->node->text);
    if (status == DDS_OK && builder.nested && builder.loose)
        status = refuse_notation(&builder);
    if (status == DDS_OK && builder.count == 0)
        status = dds_refuse(field, "there is no number here: write some, or leave the key out");
    if (status == DDS_OK) {
        const size_t rows = (size_t)builder.rows, columns = (size_t)builder.columns;
        double *data = DDS_NEW(field->reading->arena, double, builder.count);
        for (size_t i = 0; i < builder.count; i++)
            data[builder.transposed ? i % columns * rows + i / columns : i] = builder.entries[i];
        *matrix = builder.transposed ? (dds_matrix_t){builder.columns, builder.rows, data}
                                     : (dds_matrix_t){builder.rows, builder.columns, data};
        *flat = rows == 1 && !builder.nested && !builder.transposed;
    }
    dds_free(builder.entries);
    return status;
}

/* --- Shapes --- */

static bool fits(const dds_size_t *known, int size)
{
    return !known->size || known->size == size;
}

static dds_status_t refuse_shape(const dds_field_t *field, const dds_size_t *missed,
                                 const dds_matrix_t *matrix, int rows, int columns)
{
    return dds_refuse(field, "this is %dx%d, but %s is %dx%d: make it %dx%d", matrix->rows,
                      matrix->columns, missed->source, missed->rows, missed->columns,
                      rows ? rows : matrix->rows, columns ? columns : matrix->columns);
}

dds_status_t dds_read_matrix(const dds_field_t *field, dds_dimension_t rows,
                             dds_dimension_t columns, dds_matrix_t *matrix)
{
    dds_size_t *height = &field->reading->sizes[rows], *width = &field->reading->sizes[columns];
    bool flat = false;
    DDS_TRY(read_any(field, false, matrix, &flat));

    /* A list that fits neither way is reported the way that was most likely meant. */
    const int length = matrix->columns;
    const bool column_meant = height->size > 1 && width->size <= 1;
    if (flat && !(fits(height, 1) && fits(width, length)) &&
        ((fits(height, length) && fits(width, 1)) || column_meant))
        *matrix = (dds_matrix_t){length, 1, matrix->data};

    const int r = matrix->rows, c = matrix->columns;
    if (!fits(height, r) || !fits(width, c))
        return refuse_shape(field, fits(height, r) ? width : height, matrix, height->size,
                            width->size);
    if (rows && rows == columns && r != c)
        return dds_refuse(field, "this is %dx%d, but must be square: make it %dx%d or %dx%d", r, c,
                          r, r, c, c);
    if (rows && !height->size)
        *height = (dds_size_t){r, field->key, r, c};
    if (columns && !width->size)
        *width = (dds_size_t){c, field->key, r, c};
    return DDS_OK;
}

dds_status_t dds_read_vector(const dds_field_t *field, dds_dimension_t length, dds_matrix_t *vector)
{
    const dds_size_t *known = &field->reading->sizes[length];
    bool flat = false;
    DDS_TRY(read_any(field, true, vector, &flat));
    if (vector->rows == 1)
        *vector = (dds_matrix_t){vector->columns, 1, vector->data};
    if (fits(known, vector->rows) && vector->columns == 1)
        return DDS_OK;
    if (known->size)
        return refuse_shape(field, known, vector, known->size, 1);
    return dds_refuse(field, "this is %dx%d: make it one list of numbers", vector->rows,
                      vector->columns);
}
