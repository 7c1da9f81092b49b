#include "coordinator/scenario/document.h"

#include <assert.h>
#include <stdlib.h>

#include "common/interrupt.h"
#include "common/limits.h"
#include "coordinator/files/names.h"
#include "coordinator/files/text.h"
#include "coordinator/scenario/syntax.h"

enum {
    TEXT_BLOCK_BYTES = 4096,
    SMALL_MAP_PAIRS = 16,
    BYTES_PER_VALUE = 64 /* a long text counts as several values: it may be a whole matrix */
};

typedef struct {
    dds_node_t node;
    size_t values; /* that an alias of it stands for; 0 until the node is closed */
} anchor_t;

/* A list or map whose end has not come yet. */
typedef struct {
    dds_node_t node;
    size_t first, values_before;
    int32_t anchor;
} level_t;

typedef struct {
    dds_arena_t *arena, scratch;
    const char *name;
    uint16_t origin;
    dds_error_t *error;

    level_t levels[DDS_MAX_YAML_DEPTH];
    int depth;
    size_t values;
    dds_node_t *stack; /* the finished items of all open levels */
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

/* The key whose value is being read, or NULL. */
static const char *current_key(const composer_t *composer)
{
    size_t end = composer->stack_count;
    for (int i = composer->depth - 1; i >= 0; end = composer->levels[i--].first) {
        const level_t *level = &composer->levels[i];
        if (level->node.kind == DDS_NODE_MAP && (end - level->first) % 2 == 1 &&
            composer->stack[end - 1].kind == DDS_NODE_TEXT)
            return composer->stack[end - 1].text;
    }
    return NULL;
}

/* Puts the place before the message that the composer's error holds. */
static void locate(const composer_t *composer, size_t line)
{
    const char *key = current_key(composer);
    if (key)
        (void)dds_error_prefix(composer->error, "%s: ", DDS_SHOW(key));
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
        if (earlier)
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
    if (composer->values > DDS_MAX_YAML_VALUES)
        return refuse(composer, line,
                      "the YAML holds or expands through aliases to more than the limit of %d "
                      "million values: use `count` for many agents and a file for many edges",
                      DDS_MAX_YAML_VALUES / 1000000);
    return DDS_OK;
}

static void push(composer_t *composer, dds_node_t node, int32_t anchor, size_t values)
{
    assert(anchor < 0 || composer->anchors);
    if (anchor >= 0)
        composer->anchors[anchor] = (anchor_t){node, values};
    composer->stack = dds_grow(composer->stack, &composer->stack_capacity,
                               composer->stack_count + 1, sizeof node);
    composer->stack[composer->stack_count++] = node;
}

static int32_t declare_anchor(composer_t *composer, const yaml_char_t *anchor)
{
    if (!anchor)
        return -1;
    const char *name = (const char *)anchor;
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

static dds_status_t add_text(composer_t *composer, const yaml_event_t *event, dds_node_t node)
{
    const char *text = (const char *)event->data.scalar.value;
    node.count = event->data.scalar.length;
    if (strlen(text) != node.count)
        return refuse(composer, node.line, "a text holds a NUL character: remove it");
    DDS_TRY(check_tag(composer, event->data.scalar.tag, node.line));
    node.plain = event->data.scalar.style == YAML_PLAIN_SCALAR_STYLE && !event->data.scalar.tag;
    node.text = keep_text(composer, text, node.count);
    const size_t values = 1 + node.count / BYTES_PER_VALUE;
    push(composer, node, declare_anchor(composer, event->data.scalar.anchor), values);
    return count_values(composer, values, node.line);
}

static dds_status_t add_alias(composer_t *composer, const char *name, uint32_t line)
{
    const int32_t index = dds_names_find(&composer->anchor_names, name, strlen(name));
    if (index < 0)
        return refuse(composer, line, "the alias *%s has no anchor: put &%s on a value above it",
                      DDS_SHOW(name), DDS_SHOW(name));
    assert(composer->anchors);
    anchor_t anchor = composer->anchors[index];
    if (anchor.values == 0)
        return refuse(composer, line, "the alias *%s is inside its own anchor: move it out",
                      DDS_SHOW(name));
    DDS_TRY(count_values(composer, anchor.values, line));
    anchor.node.line = line;
    push(composer, anchor.node, -1, 0);
    return DDS_OK;
}

static dds_status_t open_level(composer_t *composer, dds_node_t node, const yaml_char_t *anchor,
                               const yaml_char_t *tag)
{
    if (composer->depth == DDS_MAX_YAML_DEPTH)
        return refuse(composer, node.line,
                      "the YAML is nested deeper than the limit of %d levels: check the brackets",
                      DDS_MAX_YAML_DEPTH);
    DDS_TRY(check_tag(composer, tag, node.line));
    composer->levels[composer->depth++] =
        (level_t){node, composer->stack_count, composer->values, declare_anchor(composer, anchor)};
    return count_values(composer, 1, node.line);
}

static dds_status_t close_level(composer_t *composer)
{
    level_t level = composer->levels[--composer->depth];
    const size_t count = composer->stack_count - level.first;
    composer->stack_count = level.first;
    level.node.count = level.node.kind == DDS_NODE_MAP ? count / 2 : count;
    if (count > 0 && level.node.kind == DDS_NODE_MAP)
        DDS_TRY(close_map(composer, composer->stack + level.first, &level.node));
    else if (count > 0)
        level.node.items = dds_arena_copy(composer->arena, composer->stack + level.first, count,
                                          sizeof level.node);
    push(composer, level.node, level.anchor, composer->values - level.values_before);
    return DDS_OK;
}

/* An empty document, as after a last `---`, does not count. */
static dds_status_t end_document(composer_t *composer)
{
    assert(composer->stack);
    const dds_node_t *root = &composer->stack[composer->stack_count - 1];
    if (root->kind == DDS_NODE_TEXT && root->count == 0)
        composer->stack_count--;
    if (composer->stack_count > 1)
        return refuse(composer, root->line,
                      "a second YAML document begins here: remove the `---` above it");
    return DDS_OK;
}

static dds_status_t add_event(composer_t *composer, const yaml_event_t *event)
{
    dds_node_t node = {.origin = composer->origin, .line = (uint32_t)event->start_mark.line + 1};
    switch (event->type) {
    case YAML_SCALAR_EVENT:
        return add_text(composer, event, node);
    case YAML_ALIAS_EVENT:
        return add_alias(composer, (const char *)event->data.alias.anchor, node.line);
    case YAML_SEQUENCE_START_EVENT:
        node.kind = DDS_NODE_LIST;
        return open_level(composer, node, event->data.sequence_start.anchor,
                          event->data.sequence_start.tag);
    case YAML_MAPPING_START_EVENT:
        node.kind = DDS_NODE_MAP;
        return open_level(composer, node, event->data.mapping_start.anchor,
                          event->data.mapping_start.tag);
    case YAML_SEQUENCE_END_EVENT:
    case YAML_MAPPING_END_EVENT:
        return close_level(composer);
    case YAML_DOCUMENT_END_EVENT:
        return end_document(composer);
    default:
        return DDS_OK;
    }
}

static dds_status_t refuse_syntax(const composer_t *composer, const yaml_parser_t *parser,
                                  const char *text)
{
    if (parser->error == YAML_MEMORY_ERROR || !parser->problem)
        return dds_fail(composer->error, DDS_FAILED, "%s: out of memory", DDS_SHOW(composer->name));
    locate(composer, dds_explain_syntax(parser, text, composer->error));
    return DDS_INVALID;
}

dds_status_t dds_document_parse(dds_arena_t *arena, const char *name, uint16_t origin,
                                const char *text, size_t length, dds_node_t *root,
                                dds_error_t *error)
{
    yaml_parser_t parser;
    if (!yaml_parser_initialize(&parser))
        return dds_fail(error, DDS_FAILED, "%s: out of memory", DDS_SHOW(name));
    yaml_parser_set_input_string(&parser, (const unsigned char *)text, length);
    yaml_parser_set_encoding(&parser, YAML_UTF8_ENCODING);
    composer_t composer = {.arena = arena, .name = name, .origin = origin, .error = error};
    composer.anchor_names.arena = &composer.scratch;

    dds_status_t status = DDS_OK;
    for (bool ended = false; !ended && status == DDS_OK;) {
        yaml_event_t event;
        if (!yaml_parser_parse(&parser, &event)) {
            status = refuse_syntax(&composer, &parser, text);
            break;
        }
        ended = event.type == YAML_STREAM_END_EVENT;
        status = add_event(&composer, &event);
        yaml_event_delete(&event);
        if (status == DDS_OK)
            status = dds_interrupt_check(error);
    }
    *root = status == DDS_OK && composer.stack_count > 0
                ? composer.stack[0]
                : (dds_node_t){.plain = true, .origin = origin, .line = 1, .text = ""};

    yaml_parser_delete(&parser);
    free(composer.stack);
    free(composer.anchors);
    dds_arena_free(&composer.scratch);
    return status;
}
