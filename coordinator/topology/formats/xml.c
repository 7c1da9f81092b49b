/* GraphML and GEXF, through Expat. They differ in little but their words. An edge may come before
 * its nodes, so there are two passes: one for keys and nodes, and one for edges. Expat opens no
 * file by itself, and is given no means to. */
#include <expat.h>

#include "coordinator/files/writer.h"
#include "coordinator/topology/formats/reader.h"

/* Expat 2.9 deprecates the older name. */
#if XML_MAJOR_VERSION == 2 && XML_MINOR_VERSION < 9
#define XML_GetCurrentLineNumber64 XML_GetCurrentLineNumber
#endif

enum { DEEPEST = 64 };

/* A GRAPH holds nodes and edges. KEYS and VALUES are GEXF's lists for the data of edges. */
typedef enum {
    DOCUMENT,
    ROOT,
    KEYS,
    WEIGHT_KEY,
    GRAPH,
    NODE,
    EDGE,
    VALUES,
    WEIGHT,
    OTHER
} element_t;

typedef struct {
    element_t element;
    bool two_way; /* the rule of the graph around it */
} frame_t;

typedef struct {
    dds_graph_reader_t *reader;
    XML_Parser parser;
    dds_status_t status;
    size_t lines_before;
    bool gexf, edge_pass, doubted_type;
    int graphs, depth;
    size_t skipped; /* how deep it is inside an element that says nothing of the graph */
    frame_t frames[DEEPEST];
    dds_names_t weight_keys;
    double default_weight;
    dds_edge_t edge;
    dds_writer_t characters;
} xml_t;

static size_t line_of(const xml_t *self)
{
    return self->lines_before + XML_GetCurrentLineNumber64(self->parser);
}

#define refuse(self, ...) dds_reader_fail((self)->reader, line_of(self), __VA_ARGS__)

static void settle(xml_t *self, dds_status_t status)
{
    self->status = status;
    if (status != DDS_OK)
        XML_StopParser(self->parser, XML_FALSE);
}

static const char *attribute(const char **attributes, const char *name, const char *fallback)
{
    for (; *attributes; attributes += 2)
        if (strcmp(attributes[0], name) == 0)
            return attributes[1];
    return fallback;
}

static bool says(const char *value, const char *words)
{
    return dds_word_is(value, strlen(value), words);
}

static element_t open_key(xml_t *self, const char **attributes)
{
    const char *id = attribute(attributes, "id", "");
    if (!says(attribute(attributes, self->gexf ? "title" : "attr.name", id), "weight") ||
        !says(attribute(attributes, "for", "all"), "edge all"))
        return OTHER;
    dds_names_add(&self->weight_keys, id, strlen(id), NULL);
    return WEIGHT_KEY;
}

static bool is_weight_key(const xml_t *self, const char *key)
{
    return dds_names_find(&self->weight_keys, key, strlen(key)) >= 0 || says(key, "weight");
}

static dds_status_t open_graph(xml_t *self, const char **attributes, frame_t *frame)
{
    if (self->frames[self->depth].element == ROOT && self->graphs++ > 0)
        return refuse(self, DDS_SECOND_GRAPH);
    const char *key = self->gexf ? "defaultedgetype" : "edgedefault";
    const char *rule = attribute(attributes, key, frame->two_way ? "undirected" : "directed");
    if (!says(rule, "directed undirected mutual"))
        return refuse(self, "%s is %s: write 'directed' or 'undirected'", key, DDS_QUOTE(rule));
    if (self->edge_pass && says(attribute(attributes, "mode", ""), "dynamic"))
        dds_reader_warn(self->reader, line_of(self),
                        "the graph's times are not used: every edge is always there, with the "
                        "last weight given for it");
    *frame = (frame_t){GRAPH, !says(rule, "directed")};
    return DDS_OK;
}

static dds_status_t open_node(xml_t *self, const char **attributes)
{
    const char *id = attribute(attributes, "id", NULL), *label = attribute(attributes, "label", "");
    if (!id)
        return refuse(self, "this node has no id: give it one");
    return dds_reader_declare(self->reader, DDS_TOKEN(id, line_of(self)), DDS_TOKEN(label, 0));
}

/* networkx writes any attribute named `type` where GEXF has the direction. */
static dds_status_t read_gexf_edge(xml_t *self, const char **attributes)
{
    const char *type = attribute(attributes, "type", ""),
               *weight = attribute(attributes, "weight", "");
    if (says(type, "directed undirected mutual")) {
        self->edge.two_way = !says(type, "directed");
    } else if (*type && !self->doubted_type) {
        self->doubted_type = true;
        dds_reader_warn(self->reader, self->edge.line,
                        "the type %s is neither 'directed' nor 'undirected', and is not used",
                        DDS_QUOTE(type));
    }
    return dds_reader_weight(self->reader, DDS_TOKEN(weight, self->edge.line), &self->edge.weight);
}

static dds_status_t open_edge(xml_t *self, const char **attributes, bool two_way)
{
    const size_t line = line_of(self);
    const char *source = attribute(attributes, "source", NULL);
    const char *target = attribute(attributes, "target", NULL);
    const char *directed = attribute(attributes, "directed", two_way ? "false" : "true");
    if (!source || !target)
        return refuse(self, "this edge has no %s: give it a node's id",
                      source ? "target" : "source");
    if (!says(directed, "true false 1 0"))
        return refuse(self, "directed is %s: write 'true' or 'false'", DDS_QUOTE(directed));
    self->edge = (dds_edge_t){
        .weight = self->default_weight, .line = line, .two_way = says(directed, "false 0")};
    DDS_TRY(dds_reader_declared(self->reader, DDS_TOKEN(source, line), &self->edge.from));
    DDS_TRY(dds_reader_declared(self->reader, DDS_TOKEN(target, line), &self->edge.to));
    return self->gexf ? read_gexf_edge(self, attributes) : DDS_OK;
}

/* GEXF wraps its nodes, edges, keys and values in lists. */
static dds_status_t open_gexf_element(xml_t *self, const char *name, const char **attributes,
                                      frame_t *frame)
{
    const element_t parent = self->frames[self->depth].element;
    if (says(name, "nodes edges")) {
        frame->element = GRAPH;
    } else if (says(name, "attributes") && says(attribute(attributes, "class", ""), "edge")) {
        frame->element = KEYS;
    } else if (parent == KEYS && says(name, "attribute") && !self->edge_pass) {
        frame->element = open_key(self, attributes);
    } else if (parent == EDGE && says(name, "attvalues")) {
        frame->element = VALUES;
    } else if (parent == VALUES &&
               is_weight_key(self, attribute(attributes, "for", attribute(attributes, "id", "")))) {
        const char *value = attribute(attributes, "value", "");
        return dds_reader_weight(self->reader, DDS_TOKEN(value, line_of(self)), &self->edge.weight);
    }
    return DDS_OK;
}

/* Sets frame->element, unless the element is to be skipped. */
static dds_status_t open_element(xml_t *self, const char *name, const char **attributes,
                                 frame_t *frame)
{
    const element_t parent = self->frames[self->depth].element;
    if (parent == DOCUMENT) {
        frame->element = ROOT;
        self->gexf = says(name, "gexf");
        if (!self->gexf && !says(name, "graphml"))
            return refuse(self, "this XML file holds %s: save the graph as GraphML or GEXF",
                          DDS_QUOTE(name));
    } else if (says(name, "hyperedge locator") || (parent == EDGE && says(name, "graph"))) {
        return refuse(self, "a %s is not supported here: write out plain nodes and edges", name);
    } else if (says(name, "node edge") && parent != GRAPH) {
        return refuse(self, "this %s must lie directly inside %s element", name,
                      self->gexf ? "a nodes or edges" : "a graph");
    } else if (says(name, "graph")) {
        return open_graph(self, attributes, frame);
    } else if (says(name, "node")) {
        frame->element = NODE;
        return self->edge_pass ? DDS_OK : open_node(self, attributes);
    } else if (says(name, "edge") && self->edge_pass) {
        frame->element = EDGE;
        return open_edge(self, attributes, frame->two_way);
    } else if ((parent == WEIGHT_KEY && says(name, "default")) ||
               (parent == EDGE && says(name, "data") &&
                is_weight_key(self, attribute(attributes, "key", "")))) {
        frame->element = WEIGHT;
    } else if (self->gexf) {
        return open_gexf_element(self, name, attributes, frame);
    } else if (says(name, "key") && !self->edge_pass) {
        frame->element = open_key(self, attributes);
    }
    return DDS_OK;
}

static void on_start(void *context, const char *name, const char **attributes)
{
    xml_t *self = context;
    if (self->skipped > 0 || self->status != DDS_OK) {
        self->skipped++;
        return;
    }
    const char *colon = strchr(name, ':');
    frame_t frame = {OTHER, self->frames[self->depth].two_way};
    settle(self, self->depth + 1 < DEEPEST
                     ? open_element(self, colon ? colon + 1 : name, attributes, &frame)
                     : refuse(self, "graphs are nested too deeply"));
    if (frame.element == OTHER)
        self->skipped++;
    else
        self->frames[++self->depth] = frame;
}

static void on_characters(void *context, const char *text, int length)
{
    xml_t *self = context;
    if (self->frames[self->depth].element == WEIGHT)
        dds_write(&self->characters, text, (size_t)length);
}

static void on_end(void *context, const char *name)
{
    (void)name;
    xml_t *self = context;
    if (self->skipped > 0 || self->status != DDS_OK) {
        self->skipped--;
        return;
    }
    const element_t element = self->frames[self->depth--].element;
    if (element == EDGE) {
        settle(self, dds_reader_edge(self->reader, self->edge));
    } else if (element == WEIGHT) {
        char *text = dds_writer_take(&self->characters);
        settle(self,
               dds_reader_weight(self->reader, DDS_TOKEN(text, line_of(self)),
                                 self->edge_pass ? &self->edge.weight : &self->default_weight));
        dds_free(text);
    }
}

static void on_entity(void *context, const char *name, int is_parameter, const char *value,
                      int length, const char *base, const char *system_id, const char *public_id,
                      const char *notation)
{
    (void)is_parameter, (void)value, (void)length, (void)base, (void)public_id, (void)notation;
    xml_t *self = context;
    if (system_id)
        settle(self, refuse(self,
                            "the external entity %s is never loaded: put its text in the "
                            "file itself",
                            DDS_QUOTE(name)));
}

/* The text was decoded as Unicode or Windows-1252, which is wrong for other declared encodings. */
static void on_declaration(void *context, const char *version, const char *encoding, int standalone)
{
    (void)version, (void)standalone;
    xml_t *self = context;
    if (encoding && !self->edge_pass && !dds_word_is(encoding, strnlen(encoding, 3), "utf") &&
        !says(encoding, "us-ascii ascii iso-8859-1 latin1 latin-1 windows-1252 cp1252"))
        dds_reader_warn(
            self->reader, 1,
            "the encoding %s is not known, so ids beyond ASCII may be misread: save the "
            "file as UTF-8",
            DDS_QUOTE(encoding));
}

static void *allocate(size_t bytes)
{
    return dds_try_resize(NULL, bytes);
}

/* Where memory runs out in a handler, the jump leaves Expat in mid-call, and its newer versions
 * then refuse to free the parser. So its memory belongs to the heap, like all the rest. */
static const XML_Memory_Handling_Suite memory = {allocate, dds_try_resize, dds_free};

/* Expat's functions do nothing with a parser that it has failed to create. */
static dds_status_t make_pass(xml_t *self, const char *text, size_t length)
{
    self->parser = XML_ParserCreate_MM("UTF-8", &memory, NULL);
    self->graphs = 0;
    XML_SetUserData(self->parser, self);
    XML_SetElementHandler(self->parser, on_start, on_end);
    XML_SetCharacterDataHandler(self->parser, on_characters);
    XML_SetEntityDeclHandler(self->parser, on_entity);
    XML_SetXmlDeclHandler(self->parser, on_declaration);
    (void)XML_Parse(self->parser, text, (int)length, XML_TRUE);
    const enum XML_Error fault = XML_GetErrorCode(self->parser);
    if (!self->parser || fault == XML_ERROR_NO_MEMORY)
        self->status = dds_fail(self->reader->error, DDS_FAILED, "out of memory");
    else if (fault != XML_ERROR_NONE && self->status == DDS_OK)
        self->status = refuse(self, "this is not valid XML: %s", XML_ErrorString(fault));
    dds_free(dds_writer_take(&self->characters));
    XML_ParserFree(self->parser);
    return self->status;
}

dds_status_t dds_read_xml_graph(dds_graph_reader_t *reader)
{
    xml_t self = {.reader = reader,
                  .frames = {{DOCUMENT, true}},
                  .weight_keys = {.arena = &reader->scratch},
                  .default_weight = 1};

    /* XML allows nothing before its declaration, but a pasted file often has a blank line. */
    const char *text = reader->text->bytes, *end = text + reader->text->length;
    for (; *text == ' ' || *text == '\t' || *text == '\n'; text++)
        self.lines_before += *text == '\n';

    DDS_TRY(make_pass(&self, text, (size_t)(end - text)));
    self.edge_pass = true;
    return make_pass(&self, text, (size_t)(end - text));
}
