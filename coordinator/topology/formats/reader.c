#include "coordinator/topology/formats/reader.h"

#include <stdarg.h>
#include <stdio.h>

#include "common/exosystem.h"
#include "common/interrupt.h"
#include "common/limits.h"
#include "common/number.h"

void dds_reader_say(dds_graph_reader_t *reader, bool fatal, size_t line, const char *format, ...)
{
    char cause[DDS_MESSAGE_BYTES], number[DDS_NUMBER_BYTES];
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(cause, sizeof cause, format, arguments);
    va_end(arguments);
    (void)snprintf(number, sizeof number, ":%zu", line);
    const char *place = line > 0 ? number : reader->place;
    const dds_shown_t path = dds_show(reader->text->name);
    if (fatal)
        dds_error_set(reader->error, DDS_INVALID, "%s%s: %s", path.text, place, cause);
    else
        dds_warn(reader->warnings, "%s%s: %s", path.text, place, cause);
}

bool dds_word_is(const char *word, size_t length, const char *words)
{
    while (*words) {
        const size_t size = strcspn(words, " ");
        size_t same = 0;
        while (size == length && same < size &&
               words[same] == (word[same] | (word[same] >= 'A' && word[same] <= 'Z' ? 0x20 : 0)))
            same++;
        if (same == size)
            return true;
        words += size + (words[size] == ' ');
    }
    return false;
}

const char *dds_skip_comments(const char *at)
{
    for (;;) {
        at += strspn(at, " \t\n");
        if (at[0] == '/' && at[1] == '*') {
            const char *end = strstr(at + 2, "*/");
            at = end ? end + 2 : at + strlen(at);
        } else if (at[0] == '#' || (at[0] == '/' && at[1] == '/')) {
            at = strchrnul(at, '\n');
        } else {
            return at;
        }
    }
}

static const char *name_fault(const char *name, size_t length)
{
    if (length == 0)
        return "is empty";
    if (length > DDS_MAX_NAME_BYTES)
        return "is too long";
    if (length == strlen(DDS_EXOSYSTEM_NAME) && memcmp(name, DDS_EXOSYSTEM_NAME, length) == 0)
        return "is reserved, since the exosystem is linked to every leader by itself";
    for (size_t i = 0; i < length; i++) {
        const unsigned char byte = name[i], next = i + 1 < length ? name[i + 1] : 0xFF;
        if (byte < ' ' || byte == 0x7F || (byte == 0xC2 && next < 0xA0))
            return "holds a control character";
    }
    return NULL;
}

dds_status_t dds_reader_node(dds_graph_reader_t *reader, dds_token_t name, int32_t *node)
{
    dds_trim(&name.text, &name.length);
    bool added;
    *node = dds_names_add(&reader->file->nodes, name.text, name.length, &added);
    const char *fault = added ? name_fault(name.text, name.length) : NULL;
    if (fault)
        return dds_reader_fail(reader, name.line,
                               "the node name %s %s: give a name of 1 to %d bytes",
                               DDS_QUOTE_TOKEN(name), fault, DDS_MAX_NAME_BYTES);
    if (*node >= DDS_MAX_AGENTS)
        return dds_reader_fail(reader, name.line, "the graph has more than the limit of %d nodes",
                               DDS_MAX_AGENTS);
    return DDS_OK;
}

/* networkx's GML and igraph's Pajek write a character of a label as its number: "Z&#252;rich". */
static dds_token_t decode_label(dds_arena_t *arena, dds_token_t label)
{
    char *text = dds_arena_text(arena, label.text, label.length), *out = text;
    for (char *at = text, *end; *at; at++) {
        const unsigned long code = at[0] == '&' && at[1] == '#' ? strtoul(at + 2, &end, 10) : 0;
        if (code == 0 || code > 0x10FFFF || code >> 11 == 0xD800 >> 11 || *end != ';') {
            *out++ = *at;
            continue;
        }
        const int trailing = (code >= 0x80) + (code >= 0x800) + (code >= 0x10000);
        *out++ = (char)("\0\xC0\xE0\xF0"[trailing] | code >> 6 * trailing);
        for (int i = trailing - 1; i >= 0; i--)
            *out++ = (char)(0x80 | (code >> 6 * i & 0x3F));
        at = end;
    }
    return (dds_token_t){text, (size_t)(out - text), label.line};
}

dds_status_t dds_reader_declare(dds_graph_reader_t *reader, dds_token_t id, dds_token_t label)
{
    const int32_t expected = reader->file->nodes.count;
    int32_t node;
    DDS_TRY(dds_reader_node(reader, id, &node));
    if (node != expected)
        return dds_reader_fail(reader, id.line,
                               "the node id %s is repeated: give each node its own",
                               DDS_QUOTE_TOKEN(id));

    /* After a label that is missing, repeated or unfit for a name, the labels stay too few. */
    if (reader->labels.count < node)
        return DDS_OK;
    label = decode_label(&reader->scratch, label);
    dds_trim(&label.text, &label.length);
    if (!name_fault(label.text, label.length))
        dds_names_add(&reader->labels, label.text, label.length, NULL);
    return DDS_OK;
}

dds_status_t dds_reader_declared(dds_graph_reader_t *reader, dds_token_t id, int32_t *node)
{
    dds_trim(&id.text, &id.length);
    *node = dds_names_find(&reader->file->nodes, id.text, id.length);
    if (*node < 0)
        return dds_reader_fail(reader, id.line,
                               "this edge names %s, which is the id of no node: correct it, or "
                               "add that node",
                               DDS_QUOTE_TOKEN(id));
    return DDS_OK;
}

dds_status_t dds_reader_number_nodes(dds_graph_reader_t *reader, size_t line, double count)
{
    if (count > DDS_MAX_AGENTS)
        return dds_reader_fail(reader, line, "the graph has %.0f nodes, and the limit is %d", count,
                               DDS_MAX_AGENTS);
    dds_names_reserve(&reader->file->nodes, (size_t)count);
    for (int32_t number = 1; reader->file->nodes.count < count; number++) {
        char name[DDS_NUMBER_BYTES];
        dds_names_add(&reader->file->nodes, name, dds_format_integer(name, number), NULL);
    }
    return DDS_OK;
}

dds_status_t dds_reader_weight(dds_graph_reader_t *reader, dds_token_t text, double *weight)
{
    if (text.length > 0)
        dds_trim(&text.text, &text.length);
    if (reader->unweighted || text.length == 0 ||
        (dds_parse_number(text.text, text.length, '.', weight) && isfinite(*weight)))
        return DDS_OK;
    return dds_reader_fail(reader, text.line,
                           "the weight %s is not a finite number: correct it, or ignore all "
                           "weights with 'unweighted: true' under topology",
                           DDS_QUOTE_TOKEN(text));
}

dds_status_t dds_row_number(dds_graph_reader_t *reader, size_t index, double *value)
{
    const dds_cell_t *cell = &reader->table.cells[index];
    if (!dds_table_number(&reader->table, cell, value))
        return dds_row_fail(reader, "%s is not a number", DDS_QUOTE(cell->text));
    return DDS_OK;
}

dds_status_t dds_reader_edge(dds_graph_reader_t *reader, dds_edge_t edge)
{
    dds_edges_t *edges = &reader->file->edges;
    if (edges->count == DDS_MAX_LINKS)
        return dds_reader_fail(reader, edge.line, "the graph has more than the limit of %d links",
                               DDS_MAX_LINKS);
    dds_edges_add(edges, edge);
    return edges->count % 4096 == 0 ? dds_interrupt_check(reader->error) : DDS_OK;
}

size_t dds_uncommented(const dds_table_t *table)
{
    for (size_t i = 2; table->delimiter == ' ' && i < table->count; i++)
        if (!table->cells[i].quoted && table->cells[i].text[0] == '#')
            return i;
    return table->count;
}

size_t dds_filled(const dds_cell_t *cells, size_t count)
{
    while (count > 0 && cells[count - 1].length == 0)
        count--;
    return count;
}
