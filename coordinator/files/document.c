#include "coordinator/files/document.h"

#include <assert.h>

#include "common/interrupt.h"
#include "common/limits.h"
#include "coordinator/files/names.h"
#include "coordinator/files/respell.h"
#include "coordinator/files/syntax.h"

enum {
    TEXT_BLOCK_BYTES = 4096,
    JSON_DEPTH = 1000, /* as deep as Python nests */
    SMALL_MAP_PAIRS = 16,
    BYTES_PER_VALUE = 64 /* a long text counts as several values: it may be a whole matrix */
};

typedef struct {
    dds_node_t node;
    size_t values; /* that an alias of it stands for; 0 until the node is closed */
} anchor_t;

typedef struct {
    dds_arena_t *arena, scratch;
    const char *name;
    uint16_t origin;
    bool json;
    dds_error_t *error;

    const char *text;
    yaml_parser_t parser;
    yaml_event_t event; /* the one that is being read */

    const char *key; /* whose value is being read, or NULL */
    int depth;
    size_t values;
    dds_node_t *stack; /* the finished items of all open lists and maps */
    size_t stack_count, stack_capacity;

    dds_names_t anchor_names;
    anchor_t *anchors;
    size_t anchor_capacity;

    char *text_block;
    size_t text_room;
} composer_t;

bool dds_node_is_null(const dds_node_t *node)
{
    return node->kind == DDS_NODE_TEXT && node->plain &&
           (node->count == 0 || strcmp(node->text, "~") == 0 ||
            strcasecmp(node->text, "null") == 0);
}

bool dds_node_is_nested(const dds_node_t *node)
{
    return node->kind == DDS_NODE_LIST && node->count > 0 && node->items[0].kind != DDS_NODE_TEXT;
}

bool dds_node_is_word(const dds_node_t *node, const char *word)
{
    if (node->kind != DDS_NODE_TEXT)
        return false;
    const char *text = node->text;
    size_t length = node->count;
    dds_trim(&text, &length);
    if (length != strlen(word))
        return false;
    for (size_t i = 0; i < length; i++)
        if (word[i] == '-' ? !strchr("-_ ", text[i]) : strncasecmp(text + i, word + i, 1) != 0)
            return false;
    return true;
}

const dds_node_t *dds_node_get(const dds_node_t *map, const char *key)
{
    for (size_t i = 0; map && map->kind == DDS_NODE_MAP && i < map->count; i++)
        if (strcmp(map->items[2 * i].text, key) == 0)
            return &map->items[2 * i + 1];
    return NULL;
}

/* Puts the place before the message that the composer's error holds. */
static void locate(const composer_t *composer, size_t line)
{
    if (composer->key && !composer->json)
        (void)dds_error_prefix(composer->error, "%s: ", DDS_SHOW(composer->key));
    if (composer->origin == 0)
        (void)dds_error_prefix(composer->error, "%s:%zu: ", DDS_SHOW(composer->name), line);
    else
        (void)dds_error_prefix(composer->error, "%s: ", DDS_SHOW(composer->name));
}

#define refuse(composer, line, ...)                                                      \
    (dds_error_set((composer)->error, DDS_INVALID, __VA_ARGS__), locate(composer, line), \
     DDS_INVALID)

/* --- Maps: repeated keys and merge keys --- */

typedef struct {
    dds_node_t *items;
    size_t count;
    bool large;
    dds_names_t keys; /* where it is large */
} map_t;

/* Adds the pair, or else returns the earlier key of the same name. */
static const dds_node_t *add_pair(map_t *map, const dds_node_t *pair)
{
    size_t at = 0;
    if (map->large)
        at = (size_t)dds_names_add(&map->keys, pair->text, pair->count, NULL);
    else
        while (at < map->count && strcmp(map->items[2 * at].text, pair->text) != 0)
            at++;
    if (at < map->count)
        return &map->items[2 * at];
    memcpy(&map->items[2 * map->count++], pair, 2 * sizeof *pair);
    return NULL;
}

/* Finds the maps that `<<` names, and the number of pairs with theirs. */
static dds_status_t find_merge(const composer_t *composer, const dds_node_t *pairs, size_t count,
                               const dds_node_t **key, dds_node_t *sources, size_t *total)
{
    for (const dds_node_t *pair = pairs; pair < pairs + 2 * count; pair += 2) {
        if (pair->kind != DDS_NODE_TEXT)
            return refuse(composer, pair->line,
                          "a list or map stands where a key belongs: write `key: value`");
        if (*key || !pair->plain || strcmp(pair->text, "<<") != 0)
            continue;
        *key = pair;
        *sources =
            pair[1].kind == DDS_NODE_LIST ? pair[1] : (dds_node_t){.count = 1, .items = pair + 1};
    }
    *total = count;
    for (size_t i = 0; *key && i < sources->count; i++) {
        if (sources->items[i].kind != DDS_NODE_MAP)
            return refuse(composer, (*key)->line,
                          "`<<` merges maps only: write `<<: *name` or `<<: [*one, *other]`");
        *total += sources->items[i].count;
    }
    return DDS_OK;
}

static dds_status_t close_map(composer_t *composer, const dds_node_t *pairs, dds_node_t *node)
{
    const dds_node_t *merge = NULL;
    dds_node_t sources = {0};
    size_t total = 0;
    DDS_TRY(find_merge(composer, pairs, node->count, &merge, &sources, &total));

    /* The map's own keys come first, and so win over merged ones. */
    dds_arena_t scratch = {0};
    map_t map = {.items = DDS_NEW(composer->arena, dds_node_t, 2 * total),
                 .large = total > SMALL_MAP_PAIRS,
                 .keys = {.arena = &scratch}};
    dds_status_t status = DDS_OK;
    for (size_t i = 0; i < node->count && status == DDS_OK; i++) {
        const dds_node_t *key = &pairs[2 * i];
        if (key == merge)
            continue;
        const dds_node_t *earlier =
            merge && key->plain && strcmp(key->text, "<<") == 0 ? merge : add_pair(&map, key);
        if (earlier && composer->json)
            map.items[earlier - map.items + 1] = key[1];
        else if (earlier)
            status = refuse(composer, key->line,
                            "the key %s is repeated (first on line %u): keep only one",
                            DDS_QUOTE(key->text), earlier->line);
    }
    for (size_t i = 0; i < sources.count; i++)
        for (size_t k = 0; k < sources.items[i].count; k++)
            (void)add_pair(&map, &sources.items[i].items[2 * k]);
    dds_arena_free(&scratch);
    node->items = map.items;
    node->count = map.count;
    return status;
}

/* --- Events --- */

static dds_status_t count_values(composer_t *composer, size_t values, size_t line)
{
    composer->values += values;
    if (composer->values > DDS_MAX_YAML_VALUES && !composer->json)
        return refuse(composer, line,
                      "the YAML holds or expands through aliases to more than the limit of %d "
                      "million values: use `count` for many agents and a file for many edges",
                      DDS_MAX_YAML_VALUES / 1000000);
    return DDS_OK;
}

static dds_status_t next_event(composer_t *composer)
{
    const yaml_parser_t *parser = &composer->parser;
    yaml_event_delete(&composer->event);
    if (yaml_parser_parse(&composer->parser, &composer->event))
        return dds_interrupt_check(composer->error);
    if (parser->error == YAML_MEMORY_ERROR || !parser->problem)
        dds_out_of_memory();
    locate(composer, dds_explain_syntax(parser, composer->text, composer->json, composer->error));
    return DDS_INVALID;
}

static int32_t declare_anchor(composer_t *composer, const char *name)
{
    const int32_t index = dds_names_add(&composer->anchor_names, name, strlen(name), NULL);
    composer->anchors = dds_grow(composer->anchors, &composer->anchor_capacity, (size_t)index + 1,
                                 sizeof(anchor_t));
    composer->anchors[index].values = 0;
    return index;
}

/* The standard tags say nothing that the keys do not; any other would be silently lost. */
static dds_status_t check_tag(const composer_t *composer, const yaml_char_t *tag, size_t line)
{
    static const char *const harmless[] = {
        YAML_STR_TAG, YAML_INT_TAG, YAML_FLOAT_TAG, YAML_BOOL_TAG, YAML_SEQ_TAG, YAML_MAP_TAG, "!"};
    for (size_t i = 0; i < sizeof harmless / sizeof *harmless; i++)
        if (!tag || strcmp((const char *)tag, harmless[i]) == 0)
            return DDS_OK;
    return refuse(composer, line, "the tag %s means nothing here: remove it, or quote the text",
                  DDS_QUOTE((const char *)tag));
}

/* Most texts are a few bytes long, and are packed closer than the arena would. */
static const char *keep_text(composer_t *composer, const char *text, size_t length)
{
    if (length >= TEXT_BLOCK_BYTES / 8)
        return dds_arena_text(composer->arena, text, length);
    if (length >= composer->text_room) {
        composer->text_block = DDS_NEW(composer->arena, char, TEXT_BLOCK_BYTES);
        composer->text_room = TEXT_BLOCK_BYTES;
    }
    const char *copy = memcpy(composer->text_block, text, length);
    composer->text_block += length + 1;
    composer->text_room -= length + 1;
    return copy;
}

static dds_status_t read_text(composer_t *composer, dds_node_t *node)
{
    const yaml_event_t *event = &composer->event;
    const char *text = (const char *)event->data.scalar.value;
    node->count = event->data.scalar.length;
    if (strlen(text) != node->count && !composer->json)
        return refuse(composer, node->line, "a text holds a NUL character: remove it");
    node->plain = event->data.scalar.style == YAML_PLAIN_SCALAR_STYLE && !event->data.scalar.tag;
    node->text = keep_text(composer, text, node->count);
    return count_values(composer, 1 + node->count / BYTES_PER_VALUE, node->line);
}

static dds_status_t read_alias(composer_t *composer, uint32_t line, dds_node_t *node)
{
    const char *name = (const char *)composer->event.data.alias.anchor;
    const int32_t index = dds_names_find(&composer->anchor_names, name, strlen(name));
    if (index < 0)
        return refuse(composer, line, "the alias *%s has no anchor: put &%s on a value above it",
                      DDS_SHOW(name), DDS_SHOW(name));
    assert(composer->anchors);
    const anchor_t *anchor = &composer->anchors[index];
    if (anchor->values == 0)
        return refuse(composer, line, "the alias *%s is inside its own anchor: move it out",
                      DDS_SHOW(name));
    *node = anchor->node;
    node->line = line;
    return count_values(composer, anchor->values, line);
}

static dds_status_t read_node(composer_t *composer, dds_node_t *node);

static dds_status_t read_items(composer_t *composer, dds_node_t *node)
{
    const int limit = composer->json ? JSON_DEPTH : DDS_MAX_YAML_DEPTH;
    if (composer->depth++ == limit)
        return refuse(composer, node->line,
                      "the %s is nested deeper than the limit of %d levels: check the brackets",
                      composer->json ? "JSON" : "YAML", limit);
    const bool map = composer->event.type == YAML_MAPPING_START_EVENT;
    const char *const outer_key = composer->key;
    const size_t first = composer->stack_count;
    DDS_TRY(count_values(composer, 1, node->line));
    DDS_TRY(next_event(composer));

    /* The items wait on a stack, since their number is known only at the end. */
    while (composer->event.type != (map ? YAML_MAPPING_END_EVENT : YAML_SEQUENCE_END_EVENT)) {
        dds_node_t item;
        DDS_TRY(read_node(composer, &item));
        composer->stack = dds_grow(composer->stack, &composer->stack_capacity,
                                   composer->stack_count + 1, sizeof item);
        composer->stack[composer->stack_count++] = item;
        const bool is_key = map && (composer->stack_count - first) % 2 == 1;
        composer->key = is_key && item.kind == DDS_NODE_TEXT ? item.text : outer_key;
        DDS_TRY(next_event(composer));
    }
    const size_t count = composer->stack_count - first;
    composer->stack_count = first;
    composer->depth--;
    node->kind = map ? DDS_NODE_MAP : DDS_NODE_LIST;
    node->count = map ? count / 2 : count;
    if (count > 0 && map)
        return close_map(composer, composer->stack + first, node);
    if (count > 0)
        node->items = dds_arena_copy(composer->arena, composer->stack + first, count, sizeof *node);
    return DDS_OK;
}

/* Whether JSON can have the value or key that `event` begins: libyaml takes much more. */
static bool is_json(const yaml_event_t *event)
{
    if (event->type == YAML_ALIAS_EVENT)
        return false;
    if (event->type != YAML_SCALAR_EVENT ||
        event->data.scalar.style == YAML_DOUBLE_QUOTED_SCALAR_STYLE)
        return true;
    const char *text = (const char *)event->data.scalar.value;
    double number;
    return dds_parse_number(text, event->data.scalar.length, '.', &number) ||
           strcmp(text, "true") == 0 || strcmp(text, "false") == 0 || strcmp(text, "null") == 0;
}

/* Reads the node that the current event begins, up to and with its last event. */
static dds_status_t read_node(composer_t *composer, dds_node_t *node)
{
    const yaml_event_t *event = &composer->event;
    *node = (dds_node_t){.origin = composer->origin, .line = (uint32_t)event->start_mark.line + 1};
    if (composer->json && !is_json(event))
        return refuse(composer, node->line,
                      DDS_NOT_JSON "look for a missing value, comma or double quote");
    if (event->type == YAML_ALIAS_EVENT)
        return read_alias(composer, node->line, node);

    /* The events of a text, a list and a map all begin with an anchor and a tag. */
    DDS_TRY(check_tag(composer, event->data.scalar.tag, node->line));
    const char *name = (const char *)event->data.scalar.anchor;
    const int32_t anchor = name ? declare_anchor(composer, name) : -1;
    const size_t before = composer->values;
    DDS_TRY(event->type == YAML_SCALAR_EVENT ? read_text(composer, node)
                                             : read_items(composer, node));
    if (anchor >= 0)
        composer->anchors[anchor] = (anchor_t){*node, composer->values - before};
    return DDS_OK;
}

/* An empty document, as after a last `---`, does not count. */
static dds_status_t read_stream(composer_t *composer, dds_node_t *root)
{
    for (bool found = false; composer->event.type != YAML_STREAM_END_EVENT;) {
        const bool begun = composer->event.type == YAML_DOCUMENT_START_EVENT;
        dds_node_t node = {0};
        DDS_TRY(next_event(composer));
        if (begun)
            DDS_TRY(read_node(composer, &node));
        if (node.kind == DDS_NODE_TEXT && node.count == 0)
            continue;
        if (found)
            return refuse(composer, node.line,
                          "a second YAML document begins here: remove the `---` above it");
        *root = node;
        found = true;
    }
    return DDS_OK;
}

static void release_parser(void *handle)
{
    composer_t *composer = handle;
    yaml_event_delete(&composer->event);
    yaml_parser_delete(&composer->parser);
}

static dds_status_t compose(composer_t settings, dds_node_t *root)
{
    composer_t *composer = dds_alloc_handle(sizeof *composer, release_parser);
    *composer = settings;
    composer->anchor_names.arena = &composer->scratch;
    if (!yaml_parser_initialize(&composer->parser))
        dds_out_of_memory();
    yaml_parser_set_input_string(&composer->parser, (const unsigned char *)settings.text,
                                 strlen(settings.text));
    yaml_parser_set_encoding(&composer->parser, YAML_UTF8_ENCODING);

    *root = (dds_node_t){.plain = true, .origin = settings.origin, .line = 1, .text = ""};
    const dds_status_t status = read_stream(composer, root);
    dds_free(composer->stack);
    dds_free(composer->anchors);
    dds_arena_free(&composer->scratch);
    dds_free(composer);
    return status;
}

dds_status_t dds_document_parse(dds_arena_t *arena, const char *name, uint16_t origin,
                                const char *text, dds_node_t *root, dds_error_t *error)
{
    return compose(
        (composer_t){.arena = arena, .name = name, .origin = origin, .error = error, .text = text},
        root);
}

dds_status_t dds_document_parse_json(dds_arena_t *arena, const dds_text_t *text, dds_node_t *root,
                                     dds_error_t *error)
{
    char *respelled = dds_respell(text->bytes, NULL, NULL, NULL);
    composer_t settings = {.arena = arena, .name = text->name, .json = true, .error = error};
    settings.text = respelled ? respelled : text->bytes;
    const dds_status_t status = compose(settings, root);
    dds_free(respelled);
    return status;
}
