#include "coordinator/topology/graph_file.h"

#include <strings.h>

#include "coordinator/topology/formats/reader.h"

typedef struct {
    const char *extensions;
    bool (*recognizes)(const char *text);
    dds_status_t (*read)(dds_graph_reader_t *reader);
} format_t;

static const char blanks[] = " \t\n";
static const char letters[] = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ";

/* Passes the blanks and comments that DOT or GML may begin with. */
static const char *skip_comments(const char *at)
{
    for (;;) {
        at += strspn(at, blanks);
        const char *end = strncmp(at, "/*", 2) == 0 ? strstr(at + 2, "*/") : NULL;
        if (end)
            at = end + 2;
        else if (*at == '#' || strncmp(at, "//", 2) == 0)
            at = strchrnul(at, '\n');
        else
            return at;
    }
}

/* What follows the word at `at` if it is one of `words`, or else NULL. */
static const char *after_word(const char *at, const char *words)
{
    const size_t length = strspn(at, letters);
    return dds_word_is(at, length, words) ? skip_comments(at + length) : NULL;
}

static bool is_xml(const char *text)
{
    text += strspn(text, blanks);
    return strncmp(text, "<?", 2) == 0 || strncmp(text, "<!", 2) == 0 ||
           strncmp(text, "<graphml", 8) == 0;
}

static bool is_matrix_market(const char *text)
{
    text += strspn(text, blanks);
    return *text == '%' && strncasecmp(text + strspn(text, "% "), "MatrixMarket", 12) == 0;
}

static bool is_gml(const char *text)
{
    const char *at = skip_comments(text), *rest;
    while ((rest = after_word(at, "Creator Version")))
        at = skip_comments(strchrnul(rest, '\n'));
    return (rest = after_word(at, "graph")) && *rest == '[';
}

static bool is_dot(const char *text)
{
    const char *at = skip_comments(text), *rest = after_word(at, "strict");
    if (!(rest = after_word(rest ? rest : at, "graph digraph")))
        return false;
    rest = skip_comments(rest + strcspn(rest, "{\n"));
    return rest[0] == '{' && rest[1] != '\'';
}

static const format_t formats[] = {
    {"graphml xml", is_xml, dds_read_graphml},
    {"mtx mm", is_matrix_market, dds_read_matrix_market},
    {"gml", is_gml, dds_read_gml},
    {"dot gv", is_dot, dds_read_dot},
};

static dds_status_t read_any(dds_graph_reader_t *reader)
{
    const size_t count = sizeof formats / sizeof *formats, length = strlen(reader->extension);
    for (size_t i = 0; i < count; i++)
        if (formats[i].recognizes(reader->text->bytes))
            return formats[i].read(reader);
    for (size_t i = 0; i < count; i++)
        if (dds_word_is(reader->extension, length, formats[i].extensions))
            return formats[i].read(reader);

    /* These would pass for edge lists, and mean something else. */
    if (dds_word_is(reader->extension, length, "adjlist json yaml yml pajek paj tgf") ||
        strncasecmp(skip_comments(reader->text->bytes), "*vertices", 9) == 0)
        return dds_reader_fail(reader, 1,
                               "this format is not supported: save the graph as GraphML, GML, "
                               "DOT, an edge list, an adjacency CSV or MatrixMarket");
    return dds_read_delimited(reader);
}

/* Takes over `text`. */
dds_status_t dds_graph_file_parse(dds_arena_t *arena, const char *path, const void *bytes,
                                  size_t size, bool unweighted, dds_graph_file_t *file,
                                  dds_warnings_t *warnings, dds_error_t *error)
{
    *file = (dds_graph_file_t){.nodes = {.arena = arena}};
    dds_text_t text;
    DDS_TRY(dds_text_decode(path, bytes, size, &text, error));
    const char *dot = strrchr(text.name, '.');
    dds_graph_reader_t reader = {.text = &text,
                                 .extension = dot && !strchr(dot, '/') ? dot + 1 : "",
                                 .unweighted = unweighted,
                                 .file = file,
                                 .warnings = warnings,
                                 .error = error};
    dds_status_t status = read_any(&reader);
    if (status == DDS_OK && file->nodes.count == 0)
        status = dds_reader_fail(&reader, 1, "the file is empty: it holds no node and no edge");
    if (status != DDS_OK)
        dds_edges_free(&file->edges);
    dds_arena_free(&reader.scratch);
    dds_text_free(&text);
    return status;
}
