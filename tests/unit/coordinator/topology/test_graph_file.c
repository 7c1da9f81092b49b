/* Each file is read, cleaned up, and spelled as "nodes | from>to:weight ...", or gives its error.
 */
#include <setjmp.h>
#include <stdarg.h>
#include <stdlib.h>

#include "coordinator/files/writer.h"
#include "coordinator/topology/graph.h"

#include <cmocka.h>

static dds_warnings_t warnings;
static dds_error_t error;

static void spell(dds_writer_t *out, const dds_names_t *nodes, const dds_wiring_t *graph)
{
    for (int32_t node = 0; node < nodes->count; node++)
        dds_write_format(out, "%s ", nodes->names[node]);
    dds_write_char(out, '|');
    for (const dds_link_t *link = graph->links; link < graph->links + graph->link_count; link++) {
        dds_write_format(out, " %s>%s", nodes->names[link->from], nodes->names[link->to]);
        if (link->weight != 1)
            dds_write_format(out, ":%g", link->weight);
    }
}

/* `agent` is the one that the scenario lists, or NULL. */
static char *read_graph(const char *text, dds_graph_options_t options, const char *agent)
{
    dds_arena_t arena = {0};
    dds_names_t agents = {.arena = &arena};
    if (agent)
        dds_names_add(&agents, agent, strlen(agent), NULL);
    dds_graph_file_t file;
    dds_writer_t out = {0};
    warnings.count = 0;
    const dds_status_t status = dds_graph_file_parse(&arena, text, strlen(text), &options, &agents,
                                                     &file, &warnings, &error);
    dds_wiring_t graph = {.agents = file.nodes.count, .names = file.nodes.names};
    if (status == DDS_OK &&
        dds_graph_build(&arena, &file.edges, NULL, &options, &graph, &warnings, &error) == DDS_OK)
        spell(&out, &file.nodes, &graph);
    else
        dds_write_format(&out, "exit %d: %s", error.status, error.message);
    dds_edges_free(&file.edges);
    dds_arena_free(&arena);
    return dds_writer_take(&out);
}

static void expect_with(dds_graph_options_t options, const char *text, const char *expected)
{
    char *found = read_graph(text, options, NULL);
    assert_string_equal(found, expected);
    dds_free(found);
}

static void expect(const char *path, const char *text, const char *expected)
{
    expect_with((dds_graph_options_t){.source = path}, text, expected);
}

static void expect_for(const char *agent, const char *text, const char *expected)
{
    char *found = read_graph(text, (dds_graph_options_t){.source = "g"}, agent);
    assert_string_equal(found, expected);
    dds_free(found);
}

static void refuse(const char *path, const char *text, const char *beginning)
{
    char *found = read_graph(text, (dds_graph_options_t){.source = path}, NULL);
    if (strncmp(found, "exit 2: ", 8) != 0 || strncmp(found + 8, beginning, strlen(beginning)) != 0)
        fail_msg("%s gave \"%s\", not \"%s\"", text, found, beginning);
    dds_free(found);
}

static void edge_lists_as_tools_write_them(void **state)
{
    (void)state;
    static const char *const files[] = {
        "a b 0.5\nb c\n",
        "# SNAP\n# From\tTo\na\tb\t0.5\nb\tc\t1\n",
        "\357\273\277a,b,0.5\r\n\r\nb,c,\r\n",
        "a;b;0,5\nb;c;1\n",
        "a b 0,5\nb c 1,0\n",
        "a b 5e-1 # a remark\nb  c\n",
        "a b {'color': 'red', 'weight': 0.5}\nb c {}\n",
        "a,b,{'weight': np.float64(0.5)}\nb,c,{'size': 3}\n",
        "Weight,Target,Source\n0.5,b,a\n,c,b\n",
        ",source,target,weight\n0,a,b,0.5\n1,b,c,1\n",
        "Links of the plant\nfrom_node,to_node,weight\n\"a\",\"b\",0.5\n b , c ,1\n",
        "# saved by NumPy\n# weight,target,source\n0.5,b,a\n# a remark\n1,c,b\n",
        "# source to target\na b 0.5\nb c 1\n",
        "# each link runs to the second from the first\na b 0.5\nb c 1\n",
        "u,v,weight\na,b,0.5\nb,c,1\n",
        "a b 0.5 1700000000\nb c 1 1700000001\n",
    };
    for (size_t i = 0; i < sizeof files / sizeof *files; i++) {
        expect("g.csv", files[i], "a b c | a>b:0.5 b>c");
        expect("g.edgelist", files[i], "a b c | a>b:0.5 b>c");
    }
    expect("g.csv", "Source,Target,Type\na,b,Undirected\nb,c,Directed", "a b c | b>a a>b b>c");
    expect("g.csv", "New York,07\n07,\"x, y\"\n", "New York 07 x, y | New York>07 07>x, y");
    expect("g.csv", "u,v\n1,2\n2,3\n", "1 2 3 | 1>2 2>3");
    expect("g.txt", "   0.0000000e+00   1.2000000e+01\n", "0 12 | 0>12");
    expect("g.csv", "1.000000000000000000e+00,2.000000000000000000e+00,5.000000000000000000e-01\n",
           "1 2 | 1>2:0.5");
    expect("g.txt", "# target source\n1.000000 0.000000\n1.10 1.0\n",
           "0 1 1.0 1.10 | 0>1 1.0>1.10");
    expect("g.txt", "1e3 1.5000000e+00\n", "1e3 1.5000000e+00 | 1e3>1.5000000e+00");
    expect("g.txt", "graph digraph\ndigraph c\n", "graph digraph c | graph>digraph digraph>c");
    expect("g.csv", "source,target,km\na,b,40\n", "a b | a>b");
    assert_non_null(strstr(warnings.messages[0], "'km' is not used"));
}

static void matrices_with_and_without_labels(void **state)
{
    (void)state;
    static const char *const labelled[] = {
        ",a,b,c\na,0,0.5,0\nb,0,0,1\nc,0,0,0\n",
        "node;a;b;c\nc;;;\na;;0,5;\nb;;;TRUE\n",
        "a,b,c\n0,0.5,0\n0,0,1\n0,0,0\n",
        "\"a\" \"b\" \"c\"\na 0 .5 0\nb 0 0 1\nc 0 0 0\n",
        "a,0,0.5,0\nb,0,0,1\nc,0,0,0\n",
        "Title\n,a,b,c,\na,0,0.5,0,\nb,0,0,1,\nc,0,0,0,\n",
        "source,a,b,c\na,0,0.5,0\nb,0,0,1\nc,0,0,0\n",
    };
    for (size_t i = 0; i < sizeof labelled / sizeof *labelled; i++)
        expect("g.csv", labelled[i], "a b c | a>b:0.5 b>c");
    expect("g.csv", ",0,1\n0,0,1\n1,0,0\n", "0 1 | 0>1");
    expect("g.csv", "0,1,2\n0,1,0\n0,0,1\n0,0,0\n", "0 1 2 | 0>1 1>2");
    expect("g.csv", "0,2,0,\n0,0,1,\n2,0,0,\n0,1,0,\n", "1 2 3 4 | 3>1:2 1>2:2 4>2 2>3");
    expect("g.csv", ",1,\n,,2\n0,,\n", "1 2 3 | 1>2 2>3:2");
    expect("g.txt", "0 1 0 0\n0 0 1 0\n0 0 0 1\n0 0 0 0\n", "1 2 3 4 | 1>2 2>3 3>4");
}

static void a_small_square_is_what_makes_sense(void **state)
{
    (void)state;
    expect("g.csv", "1,2,0.5\n2,3,1\n3,1,2\n", "1 2 3 | 3>1:2 1>2:0.5 2>3");
    expect("g.csv", "0,1\n1,2\n", "0 1 2 | 0>1 1>2");
    expect("g.txt", "0 1 0\n0 0 1\n1 0 0\n", "1 2 3 | 3>1 1>2 2>3");
    assert_int_equal(warnings.count, 0);
    expect("g.txt", "0 1\n1 0\n", "0 1 | 1>0 0>1");
    assert_non_null(strstr(warnings.messages[0], "read as the edge list"));
    expect("g.csv", "0,1\n1,0\n", "1 2 | 2>1 1>2");
    assert_non_null(strstr(warnings.messages[0], "read as the matrix"));
}

#define MARKET "%%MatrixMarket matrix "
#define NODES "<node id='a'/><node id='b'/>"

static void each_format_follows_its_own_rules_under_any_name(void **state)
{
    (void)state;
    expect("g", MARKET "coordinate real general\n% x\n3 3 1\n1 2 .5\n", "1 2 3 | 1>2:0.5");
    expect("g", MARKET "coordinate pattern symmetric\n2 2 1\n2 1\n", "1 2 | 2>1 1>2");
    expect("g", MARKET "array real general\n2 2\n0\n3\n0\n0\n", "1 2 | 2>1:3");
    expect("g", MARKET "array real symmetric\n3 3\n0\n0\n2\n0\n0\n0\n", "1 2 3 | 3>1:2 1>3:2");

    expect("g", "graph [ edge [ source 2 target 1 weight 3 ] node [ id 1 ] node [ id 2 ] ]",
           "1 2 | 2>1:3 1>2:3");
    expect("g",
           "Creator \"x\"\ngraph\n[ node [ id 1 label \"]\" graphics [ id 9 ] ] node [ id 2 ]\n"
           "# ]\nedge [ source 2 target 1 ] directed 1 ]",
           "1 2 | 2>1");

    expect("g", "// x\nstrict graph { b -- a [weight=2]; c }", "b a c | a>b:2 b>a:2");
    expect("g", "digraph G\n{ a:p -> {b \"c d\"}; edge [weight=\"1e-1\"] b -> a }",
           "a b c d | b>a:0.1 a>b a>c d");

    expect("g",
           "\n<?xml version='1.0'?><graphml><graph><edge source='a' target='b'/>" NODES
           "</graph></graphml>",
           "a b | b>a a>b");
    expect("g",
           "<graphml><key id='k' for='edge' attr.name='weight'><default>3</default></key>"
           "<key id='n' for='edge' attr.name='cost'/><graph edgedefault='directed'>" NODES
           "<node id='&#233;'><data key='x'><node id='no'/></data></node>"
           "<edge source='a' target='b'><data key='n'>9</data></edge>"
           "<edge source='b' target='é' directed='false'><data key='k'> 2 </data></edge>"
           "</graph></graphml>",
           "a b é | a>b:3 é>b:2 b>é:2");
}

static void dot_of_any_length_keeps_its_ids(void **state)
{
    (void)state;
    expect("g", "digraph { \"%a\" -> \"%1\" }", "%a %1 | %a>%1");
    expect("g", "digraph { \"a\" + \"\\\"\" -> <<b>c</b>> -> \"d\\\ne\" -> -.5 }",
           "a\" <b>c</b> de -.5 | a\"><b>c</b> <b>c</b>>de de>-.5");

    dds_writer_t text = {0}, nodes = {0}, links = {0};
    dds_write_text(&text, "digraph { 0");
    for (int i = 1; i < 30000; i++) {
        dds_write_format(&text, " -> %d", i);
        dds_write_format(&nodes, "%d ", i - 1);
        dds_write_format(&links, " %d>%d", i - 1, i);
    }
    dds_write_text(&text, "}");
    char *chain = dds_writer_take(&text), *spelled = dds_writer_take(&links);
    dds_write_format(&nodes, "29999 |%s", spelled);
    char *expected = dds_writer_take(&nodes);
    expect("g", chain, expected);
    memset(strchr(chain, '{'), '{', 100000);
    refuse("g", chain, "g:1: subgraphs are nested more than");
    dds_free(chain);
    dds_free(spelled);
    dds_free(expected);
}

static void pajek_in_all_its_forms(void **state)
{
    (void)state;
    static const char *const files[] = {
        "*Vertices 3\n1 \"a\" -4.5 0.2 0.0\n2 \"b c\"\n3 d\n*Arcs\n1 2 0.5\n2 3 1.0\n3 2\n",
        "% saved\n*Network x y\n*vertices 3\n1 a\n2 \"b c\"\n3 d\n*arcs 1\n1 2 .5 c Red\n"
        "*edges\n2 3 c Blue\n",
        "*VERTICES 3 1\n0 a\n5 \"b c\"\n7 d\n*Arcs :1 \"x\"\n0 5 0,5\n*Edgeslist\n5 7\n",
        "*Vertices\t3\n1 a\n2 \"b c\"\n3 d\n*Arcslist\n1\n2 3\n3 2\n*Arcs\n1 2 0.5\n*Edges\n",
        "*Network n\n*Vertices 3\n1 a\n2 \"b c\"\n3 d\n*Matrix\n0 0.5 0\n0 0 1\n0 1 0\n\n"
        "*Partition p\n*Vertices 3\n1\n1\n2\n",
    };
    for (size_t i = 0; i < sizeof files / sizeof *files; i++) {
        expect("g.net", files[i], "a b c d | a>b c:0.5 d>b c b c>d");
        assert_int_equal(warnings.count, 0);
    }
    expect("g", "*Vertices 4\n*Arcslist\n1 2 3\n", "1 2 3 4 | 1>2 1>3");
    expect("g", "*Vertices 2\n2 b\n1 a\n*Matrix\n0 1\n0 0\n", "b a | a>b");
    expect("g", "*Vertices 2\n1 \"null\"\n2 \"null\"\n*Arcs\n1 2\n", "1 2 | 1>2");
    expect("g.net", "a b\n", "a b | a>b");
}

static void gexf_and_node_link_json(void **state)
{
    (void)state;
    expect(
        "g",
        "<gexf xmlns:viz='v'><meta><creator>x</creator></meta><graph defaultedgetype='directed'>"
        "<attributes class='node'><attribute id='1' title='weight'><default>9</default>"
        "</attribute></attributes>"
        "<attributes class='edge'><attribute id='0' title='Weight'/><attribute id='1' title='km'/>"
        "</attributes><nodes><node id='a'><viz:size value='4'/><nodes><node id='b'/></nodes>"
        "</node><node id='c'/></nodes><edges><edge source='a' target='b' weight='0.5'/>"
        "<edge source='b' target='c' type='mutual'><attvalues><attvalue for='0' value='2'/>"
        "<attvalue for='1' value='7'/></attvalues></edge><edge source='c' target='a'/>"
        "</edges></graph></gexf>",
        "a b c | c>a a>b:0.5 c>b:2 b>c:2");
    assert_int_equal(warnings.count, 0);
    expect("g",
           "<gexf><graph mode='dynamic'><nodes>" NODES "</nodes><edges>"
           "<edge source='a' target='b' type='road' start='3'/></edges></graph></gexf>",
           "a b | b>a a>b");
    assert_non_null(strstr(warnings.messages[0], "times are not used"));
    assert_non_null(strstr(warnings.messages[1], "the type 'road'"));

    expect(
        "g",
        "{\"nodes\": 1, \"x\": \"\\u0000\x7F\", \"links\": [], \"nodes\": [{\"id\": 1, \"id\": "
        "[[0.50, \"\xC3\xA9\\\"\\n\\u0001/\"], {\"a\": null}, []]}, {\"id\": 9007199254740993}]}",
        "[[0.50,\"\xC3\xA9\\\"\\n\\u0001/\"],{\"a\":null},[]] 9007199254740993 |");
    expect("g",
           "{\"links\"\n:[{\"source\":1.0,\"target\":\"\\ud83d\\ude00\\/\",\"weight\":5E-1}],\t"
           "\"nodes\":[{\"id\":1,\"x\":NaN},{\"id\":\"\xF0\x9F\x98\x80/\"}],\"directed\":true}",
           "1 \xF0\x9F\x98\x80/ | 1>\xF0\x9F\x98\x80/:0.5");
    expect("g",
           "{\"nodes\": [{\"id\": [0, 1]}, {\"id\": \"b\"}], "
           "\"edges\": [{\"source\": [0,1], \"target\": \"b\", \"weight\": null}]}",
           "[0,1] b | b>[0,1] [0,1]>b");
}

static void nodes_are_named_as_the_scenario_names_them(void **state)
{
    (void)state;
    const char *pajek = "*Vertices 2\n1 a\n2 b\n*Arcs\n1 2\n";
    expect_for("a", pajek, "a b | a>b");
    expect_for("1", pajek, "1 2 | 1>2");
    expect_for("1", "*Vertices 2\n1 0\n2 1\n*Arcs\n2 1\n", "0 1 | 1>0");
    const char *gml = "graph [ node [ id 0 label \"1\" ] node [ id 1 label \"b\" ] ]";
    expect_for("b", gml, "1 b |");
    expect_for("1", gml, "0 1 |");
    expect_for("é\"€𝑥&#;", "graph [ node [ id 0 label \"&#233;&#34;&#8364;&#119909;&#;\" ] ]",
               "é\"€𝑥&#; |");
    expect_for("x", "<gexf><graph><nodes><node id='0' label='x'/></nodes></graph></gexf>", "x |");

    const char *floats = "source,target\n1.0,2.0\n2.0,-3.00\n";
    expect_for("1", floats, "1 2 -3 | 1>2 2>-3");
    assert_int_equal(warnings.count, 0);
    expect_for("1.0", floats, "1.0 2.0 -3.00 | 1.0>2.0 2.0>-3.00");
    expect_for("1", "digraph { 1.0 -> 2.0 }", "1 2 | 1>2");
    expect_for("a", "a 1.0\n1.0 2.0\n", "a 1.0 2.0 | a>1.0 1.0>2.0");
    expect_for("1", "source,target\n1,1.0\n1,1.1\n", "1 1.0 1.1 | 1>1.0 1>1.1");
    expect_for("1", "source,target\n1,2.0\n2,3.0\n", "1 2 3 | 1>2 2>3");
    assert_non_null(strstr(warnings.messages[0], "taken for the same node"));
}

static void a_header_in_unknown_words_is_no_edge(void **state)
{
    (void)state;
    static const char *const files[] = {"feeds,fed\na,b\nb,c\n", "V1 V2\na b\nb c\n",
                                        "Netz\nvon;nach\na;b\nb;c\n", "u,v,kind\na,b,x\nb,c,y\n"};
    for (size_t i = 0; i < sizeof files / sizeof *files; i++) {
        expect_for("a", files[i], "a b c | a>b b>c");
        assert_non_null(strstr(warnings.messages[i == 2], "taken for a header"));
    }
    expect_for("a", "upstream,downstream\na,b\nb,c\n", "a b c | a>b b>c");
    expect_for("a", ",Downstream,Upstream\n0,b,a\n1,c,b\n", "a b c | a>b b>c");
    expect_for("1", "weight,to_bus,from_bus\n5,2,1\n", "1 2 | 1>2:5");
    expect_for("hub", "hub,pump\na,b\n", "hub pump a b | hub>pump a>b");
    expect_for("a", "hub,pump\na,b\nb,hub\n", "hub pump a b | b>hub hub>pump a>b");
    expect_for("a", "f1,f2\na,f3\n", "f1 f2 a f3 | f1>f2 a>f3");
    assert_int_equal(warnings.count, 0);
}

static void a_blank_in_a_name_is_not_taken_for_a_weight(void **state)
{
    (void)state;
    const char *text = "pump old tank\npump new tank\n";
    refuse("g", text, "g:1: the weight 'tank' is not a number: put a name that holds a blank");
    assert_null(strstr(error.message, "unweighted"));
    refuse("g", "well old tank\npump new tank\n", "g:1: the weight 'tank'");
    expect_with((dds_graph_options_t){.source = "g", .unweighted = true}, text,
                "pump old new | pump>old pump>new");
    assert_int_equal(warnings.count, 1);
    assert_non_null(strstr(warnings.messages[0], "g:1: 'tank' is no number"));
    expect("g", "pump \"old tank\"\n", "pump old tank | pump>old tank");
    expect("g", "source target label\na b slow\n", "a b | a>b");
    assert_int_equal(warnings.count, 0);
}

static void the_options_and_the_clean_up(void **state)
{
    (void)state;
    const char *untidy = "a b 2\nb b\nb c 0\na b 3\na b\nc c\n";
    expect("g", untidy, "a b c | a>b:2");
    assert_int_equal(warnings.count, 3);
    assert_string_equal(warnings.messages[0],
                        "g:2: the edge from 'b' to 'b' is a self-loop, and is "
                        "left out (and 1 more like it)");
    assert_non_null(strstr(warnings.messages[1], "g:3: the edge from 'b' to 'c' has weight zero"));
    assert_non_null(strstr(warnings.messages[2], "g:4: the edge from 'a' to 'b' is repeated"));

    const dds_graph_options_t unweighted = {.source = "g", .unweighted = true};
    const dds_graph_options_t two_way = {.source = "g", .direction = DDS_TWO_WAY};
    expect_with(unweighted, "a b -2\nb c 0\nc d fast\n", "a b c d | a>b b>c c>d");
    expect_with((dds_graph_options_t){.source = "g", .reverse = true}, "a b 2\n", "a b | b>a:2");
    expect_with((dds_graph_options_t){.source = "g", .direction = DDS_ONE_WAY}, "graph { b -- a }",
                "b a | b>a");
    expect_with(two_way, "a b\nb a\n", "a b | b>a a>b");
    assert_int_equal(warnings.count, 0);
    expect_with(two_way, "a b 2\nb a 3\n", "a b | b>a:2 a>b:2");
    assert_int_equal(warnings.count, 1);
}

static void a_bad_file_gets_its_line_and_the_cause(void **state)
{
    (void)state;
    refuse("g", "# nothing\n", "g:1: the file is empty");
    refuse("g", "a b\nc\n", "g:2: an edge needs two nodes");
    refuse("g", "a b 1\nb c x\n", "g:2: the weight 'x'");
    refuse("g", "a b 1\nb c nan\n", "g:2: the weight 'nan'");
    refuse("g", "a b 1\n\nb c -1\n", "g:3: the edge from 'b' to 'c' has the negative weight -1");
    refuse("g", "a b\nb c 1 2\n", "g:2: this row has 4 cells");
    refuse("g", "a -> b\n", "g:1: an edge list has no arrows");
    refuse("g", "a exosystem\n", "g:1: the node name 'exosystem' is reserved");
    refuse("g.adjlist", "0 1 2\n", "g.adjlist:1: this format is not supported");
    refuse("g", ",a,b\na,0,1\nc,1,0\n", "g:3: the label 'c' is on no column");
    refuse("g", ",a,b\na,0,1\nb,x,0\n", "g:3: entry 1 of this row is 'x'");
    refuse("g", ",a,b,c\na,0,1,0\nb,1,0,0\n", "g:1: an adjacency matrix must be square");
    refuse("g", "0,1,0,0\n0,0,1,0\n0,0,1\n0,0,0,0\n", "g:3: an adjacency matrix must be square");
    refuse("g", "0,1,0\n0,0\n1,0,0\n", "g:2: an adjacency matrix must be square");
    refuse("g", "0,1,0\n0,0,x\n1,0,0\n", "g:2: entry 3 of this row is 'x'");
    refuse("g", "0,n/a,0,0\n0,0,1,0\n2,0,0,1\n0,1,0,0\n", "g:1: entry 2 of this row is 'n/a'");
    refuse("g", "0,1,0\n0,0,1\n", "g:1: an adjacency matrix must be square");

    refuse("g.mtx", "2 2 1\n1 2 1\n", "g.mtx:1: a MatrixMarket file begins");
    refuse("g", MARKET "coordinate real general\n2 3 0\n", "g:2: the matrix is 2 x 3");
    refuse("g", MARKET "coordinate real general\n2 2 2\n1 2 1\n", "g:2: this line promises 2");
    refuse("g", MARKET "coordinate real general\n2 2 1\n0 1 1\n", "g:3: the index '0'");
    refuse("g", MARKET "coordinate real general\n2000000 2000000 0\n",
           "g:2: the graph has 2000000");

    refuse("g", "graph [\nnode [ id 1 ]\n", "g:1: the '[' here has no ']'");
    refuse("g", "graph [\nnode [ id 1 ]\nnode [ id 1 ] ]", "g:3: the node id '1' is repeated");
    refuse("g", "graph [ node [ id 1 ]\nedge [ source 1 target 2 ] ]", "g:2: this edge names '2'");
    refuse("g", "graph [\nnode [ label \"a\" ] ]", "g:2: this node has no 'id'");

    refuse("g", "digraph {\na -> b\nb -> -> c }", "g:3: this is not valid DOT");
    refuse("g", "digraph {\na -> \"b }", "g:2: this is not valid DOT");
    refuse("g", "digraph { a }\ndigraph { b }", "g:2: a second graph");
    refuse("g", "digraph {\na -> b\nb -> c [weight=-2]\n}", "g:3: the edge from 'b' to 'c' has");
    refuse("g", "digraph {\na -> b [weight=\nx] }", "g:3: the weight 'x'");
    refuse("g", "digraph {\na -- b }", "g:2: this is not valid DOT, at '--': the edges of a");
    refuse("g", "digraph {\na -> 2nd }", "g:2: this is not valid DOT, at '2nd'");
    refuse("g", "digraph {\na -> node }", "g:2: this is not valid DOT, at 'node'");
    refuse("g", "digraph {\na -> <<b> }", "g:2: this is not valid DOT");
    refuse("g", "digraph {\na /* b }", "g:2: this is not valid DOT");
    refuse("g", "digraph { a -> b\n", "g:2: this is not valid DOT, at the end of the file");
    refuse("g", "digraph { a }\nb -> c }", "g:2: this is not valid DOT, at 'b'");

    refuse("g", "*Vertices\n", "g:1: the number of vertices");
    refuse("g", "*Vertices 2000000\n", "g:1: the graph has 2000000");
    refuse("g", "*Vertices 1\n1 a\n1 2\n", "g:3: line 1 promises 1 vertices");
    refuse("g", "*Vertices 2\n*Arcs\n1 3\n", "g:3: this edge names '3'");
    refuse("g", "*Vertices 2\n*Arcs\n1\n", "g:3: an edge needs two vertices");
    refuse("g", "*Vertices 2\n*Arcs\n1 2 x\n", "g:3: the weight 'x'");
    refuse("g", "*Vertices 2\n*Links\n1 2\n", "g:2: the section '*Links'");
    refuse("g", "*Vertices 2\n*Matrix\n0 1\n", "g:2: this matrix has 1 rows");
    refuse("g", "*Vertices 2\n*Matrix\n0 1\n1\n", "g:4: this row has 1 entries");
    refuse("g", "*Vertices 2\n*Network b\n*Vertices 2\n", "g:3: a second graph");
    refuse("g", "My plant\n*Vertices 2\n", "g:1: this lies in no section");

    refuse("g", "{\"nodes\": [\n{\"id\": 1}", "g:2: this is not valid JSON");
    refuse("g", "{\"nodes\": [{\"id\": 1 2}]}", "g:1: this is not valid JSON");
    refuse("g", "{\"links\": [\n{\"weight\": 0,5}]}", "g:2: this is not valid JSON");
    refuse("g", "{\"x\": &a [1], \"nodes\": [{\"id\": *a}]}", "g:1: this is not valid JSON");
    refuse("g", "{\"nodes\": [{\"id\": \"a\\u0000\"}], \"links\": []}", "g: node 1: the node name");
    refuse("g", "{\"nodes\": [], \"adjacency\": []}", "g: a graph in JSON has");
    refuse("g", "{\"nodes\": [], \"links\": [], \"edges\": []}", "g: a graph in JSON has");
    refuse("g", "{\"nodes\": [], \"links\": [], \"directed\": \"no\"}", "g: \"directed\" must");
    refuse("g", "{\"nodes\": [{\"id\": 1}, 2], \"links\": []}", "g: node 2: it has no \"id\"");
    refuse("g", "{\"nodes\": [{\"id\": 1}], \"links\": [{\"source\": 1, \"target\": 2}]}",
           "g: edge 1: this edge names '2'");

    refuse("g", "<graphml><graph>\n<node id='a'>\n</graph>", "g:3: this is not valid XML");
    refuse("g", "<graphml><graph>" NODES "\n<edge source='a' target='c'/></graph></graphml>",
           "g:2: this edge names 'c'");
    refuse("g", "<graphml><graph>\n<hyperedge/></graph></graphml>", "g:2: a hyperedge");
    refuse("g", "<?xml version='1.0'?><svg/>", "g:1: this XML file holds 'svg'");
    refuse("g", "<gexf><graph/>\n<graph/></gexf>", "g:2: a second graph");
    refuse("g", "<!DOCTYPE graphml [\n<!ENTITY x SYSTEM 'other.txt'>]><graphml>&x;</graphml>",
           "g:2: the external entity 'x' is never loaded");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(edge_lists_as_tools_write_them),
        cmocka_unit_test(matrices_with_and_without_labels),
        cmocka_unit_test(a_small_square_is_what_makes_sense),
        cmocka_unit_test(each_format_follows_its_own_rules_under_any_name),
        cmocka_unit_test(dot_of_any_length_keeps_its_ids),
        cmocka_unit_test(pajek_in_all_its_forms),
        cmocka_unit_test(gexf_and_node_link_json),
        cmocka_unit_test(nodes_are_named_as_the_scenario_names_them),
        cmocka_unit_test(a_header_in_unknown_words_is_no_edge),
        cmocka_unit_test(a_blank_in_a_name_is_not_taken_for_a_weight),
        cmocka_unit_test(the_options_and_the_clean_up),
        cmocka_unit_test(a_bad_file_gets_its_line_and_the_cause),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
