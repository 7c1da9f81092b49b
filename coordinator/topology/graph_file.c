/* Graph files, in all the formats of docs/topologies.md. */
#include "coordinator/topology/formats/reader.h"
#include "coordinator/topology/graph.h"

typedef struct {
    const char *extensions;
    bool (*recognizes)(const char *text);
    dds_status_t (*read)(dds_graph_reader_t *reader);
} format_t;

static const char blanks[] = " \t\n";

/* What follows the word at `at` if it is one of `words`, or else NULL. */
static const char *after_word(const char *at, const char *words)
{
    const size_t length = strspn(at, DDS_LETTERS);
    return dds_word_is(at, length, words) ? dds_skip_comments(at + length) : NULL;
}

static bool is_xml(const char *text)
{
    text += strspn(text, blanks);
    return strncmp(text, "<?", 2) == 0 || strncmp(text, "<!", 2) == 0 ||
           strncmp(text, "<graphml", 8) == 0 || strncmp(text, "<gexf", 5) == 0;
}

static bool is_matrix_market(const char *text)
{
    text += strspn(text, blanks);
    return *text == '%' && after_word(text + strspn(text, "% "), "matrixmarket");
}

static bool is_gml(const char *text)
{
    const char *at = dds_skip_comments(text), *rest;
    while ((rest = after_word(at, "creator version")))
        at = dds_skip_comments(strchrnul(rest, '\n'));
    return (rest = after_word(at, "graph")) && *rest == '[';
}

static bool is_dot(const char *text)
{
    const char *at = dds_skip_comments(text), *rest = after_word(at, "strict");
    if (!(rest = after_word(rest ? rest : at, "graph digraph")))
        return false;
    rest = dds_skip_comments(rest + strcspn(rest, "{\n"));
    return rest[0] == '{' && rest[1] != '\'';
}

static bool is_json(const char *text)
{
    text += strspn(text, blanks);
    return *text == '{' && text[1 + strspn(text + 1, blanks)] == '"';
}

/* Its *Vertices may come after a title, a *Network line or comments. */
static bool is_pajek(const char *text)
{
    for (const char *at = text; *at; at = strchrnul(at, '\n')) {
        at += strspn(at, blanks);
        if (*at == '*' && after_word(at + 1, "vertices"))
            return true;
    }
    return false;
}

static const format_t formats[] = {
    {"graphml gexf xml", is_xml, dds_read_xml_graph},
    {"mtx mm", is_matrix_market, dds_read_matrix_market},
    {"gml", is_gml, dds_read_gml},
    {"dot gv", is_dot, dds_read_dot},
    {"json", is_json, dds_read_node_link},
    {"pajek paj", is_pajek, dds_read_pajek},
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
    if (dds_word_is(reader->extension, length, "adjlist yaml yml tgf gdf dl vna tlp"))
        return dds_reader_fail(reader, 1,
                               "this format is not supported: save the graph as GraphML, GEXF, "
                               "GML, DOT, Pajek, node-link JSON, an edge list, an adjacency CSV "
                               "or MatrixMarket");
    return dds_read_delimited(reader);
}

/* --- Naming the nodes as the scenario does --- */

/* Ids name the nodes, unless only the labels find all the listed agents. */
static void choose_names(dds_graph_reader_t *reader)
{
    const dds_names_t *agents = reader->agents;
    bool by_id = true;
    const char *doubtful = NULL;
    for (int32_t i = 0; i < agents->count; i++) {
        const char *name = agents->names[i];
        const int32_t id = dds_names_find(&reader->file->nodes, name, strlen(name));
        const int32_t label = dds_names_find(&reader->labels, name, strlen(name));
        if (label < 0)
            return;
        by_id &= id >= 0;
        doubtful = id != label ? name : doubtful;
    }
    if (!by_id)
        reader->file->nodes = reader->labels;
    else if (doubtful)
        dds_reader_warn(reader, 0,
                        "%s is the id of one node and the label of another, and the ids are used. "
                        "For the labels, save the graph as GraphML",
                        DDS_QUOTE(doubtful));
}

/* The length of the "7" in "7.0", or 0 for a name of another form. */
static size_t whole_part(const char *name)
{
    const size_t whole = (*name == '-') + strspn(name + (*name == '-'), DDS_DIGITS);
    return name[whole] == '.' && name[whole + 1 + strspn(name + whole + 1, "0")] == '\0' ? whole
                                                                                         : 0;
}

/* pandas writes the id 7 as 7.0 in a column of floats. The sign of that is an agent or a node 7.
 * An agent 7.0, or another number with a point such as 7.1, shows that the ids are meant so. */
static bool has_float_ids(const dds_names_t *nodes, const dds_names_t *agents)
{
    bool found = false;
    for (int32_t i = 0; i < nodes->count; i++) {
        const char *name = nodes->names[i];
        const size_t whole = whole_part(name), length = strlen(name);
        if (whole > 0 ? dds_names_find(agents, name, length) >= 0
                      : strchr(name, '.') && strspn(name, "-." DDS_DIGITS) == length)
            return false;
        found |= whole > 0 && (dds_names_find(agents, name, whole) >= 0 ||
                               dds_names_find(nodes, name, whole) >= 0);
    }
    return found;
}

static void drop_decimals(dds_graph_reader_t *reader)
{
    dds_graph_file_t *file = reader->file;
    const dds_names_t written = file->nodes;
    int32_t *renumbered = DDS_NEW(&reader->scratch, int32_t, written.count);
    file->nodes = (dds_names_t){.arena = written.arena};
    for (int32_t i = 0; i < written.count; i++) {
        const char *name = written.names[i];
        const size_t whole = whole_part(name);
        renumbered[i] = dds_names_add(&file->nodes, name, whole > 0 ? whole : strlen(name), NULL);
    }
    dds_edges_renumber(&file->edges, renumbered);
    if (file->nodes.count < written.count)
        dds_reader_warn(reader, 0, "ids such as 7 and 7.0 are taken for the same node");
}

dds_status_t dds_graph_file_parse(dds_arena_t *arena, const void *bytes, size_t size,
                                  const dds_graph_options_t *options, const dds_names_t *agents,
                                  dds_graph_file_t *file, dds_warnings_t *warnings,
                                  dds_error_t *error)
{
    *file = (dds_graph_file_t){.nodes.arena = arena};
    dds_text_t text;
    DDS_TRY(dds_text_decode(options->source, bytes, size, &text, error));
    const char *dot = strrchr(text.name, '.');
    dds_graph_reader_t reader = {.text = &text,
                                 .extension = dot && !strchr(dot, '/') ? dot + 1 : "",
                                 .unweighted = options->unweighted,
                                 .agents = agents,
                                 .file = file,
                                 .labels.arena = arena,
                                 .warnings = warnings,
                                 .error = error};
    dds_status_t status = read_any(&reader);
    if (dds_table_close(&reader.table, error) != DDS_OK)
        status = DDS_INVALID; /* a malformed row is the cause of whatever seemed to be missing */
    if (status == DDS_OK && file->nodes.count == 0)
        status = dds_reader_fail(&reader, 1, "the file is empty: it holds no node and no edge");
    if (status != DDS_OK)
        dds_edges_free(&file->edges);
    else if (has_float_ids(&file->nodes, agents))
        drop_decimals(&reader);
    else if (reader.labels.count == file->nodes.count)
        choose_names(&reader);
    dds_arena_free(&reader.scratch);
    dds_text_free(&text);
    return status;
}
