/* GEXF, the XML of Gephi, in its versions 1.1 to 1.3. Nested nodes are flattened, and of a value
 * that changes over time the last is kept. */
#include "api/formats/read/readers.h"
#include "api/formats/read/records.h"
#include "api/formats/read/xml.h"

typedef enum element {
    ELEMENT_OTHER,
    ELEMENT_GEXF,
    ELEMENT_GRAPH,
    ELEMENT_ATTRIBUTES,
    ELEMENT_ATTRIBUTE,
    ELEMENT_DEFAULT,
    ELEMENT_NODES,
    ELEMENT_EDGES,
    ELEMENT_NODE,
    ELEMENT_EDGE,
    ELEMENT_ATTVALUES,
    ELEMENT_ATTVALUE,
    ELEMENT_SPELL,
    ELEMENT_SLICE,
    ELEMENT_PARENT
} element;

/* An <attribute>, to which values refer by its id. */
typedef struct column {
    uint32_t attribute;
    value_kind kind;
} column;

typedef struct column_list {
    key_table ids; /* a column's id there is its index */
    byte_array columns;
    record defaults;
} column_list;

typedef struct gexf {
    xml_reader xml;
    record_set *set;
    element open[PMG_MAX_XML_DEPTH + 1]; /* by depth */
    record items[PMG_MAX_XML_DEPTH + 1]; /* the same, for the nodes and edges among those */
    bool saw_graph;

    column_list declared[2]; /* of nodes, and of edges */
    bool declaring_edges;
    column last_declared;
    byte_array text;
    byte_array list;

    uint64_t timed_values;
    uint64_t spells;
    uint64_t parents;
} gexf;

static value_kind kind_named(span type) {
    if (span_starts(type, "list")) {
        span item = span_after(type, strlen("list"));
        return list_kind_named(span_is(item, "float") ? span_of("double") : item);
    }
    value_kind kind = value_kind_named(type, false);
    return kind.type == TYPE_UNDECLARED ? TEXT_KIND : kind;
}

/* Takes the first item off a list's text. Quotes around it may hide separators. */
static span next_item(span *list, char separator) {
    *list = span_trim(*list);
    const char *end = list->at + list->bytes;
    const char *close = list->bytes > 1 && is_among(list->at[0], "\"'")
                            ? memchr(list->at + 1, list->at[0], list->bytes - 1)
                            : NULL;
    const char *from = close ? close : list->at;
    const char *stop = memchr(from, separator, (size_t)(end - from));
    span item = span_trim(span_between(list->at, stop ? stop : end));
    *list = span_between(stop ? stop + 1 : end, end);
    return close == item.at + item.bytes - 1 ? (span){item.at + 1, item.bytes - 2} : item;
}

/* Version 1.3 writes [a, b]. Earlier ones have no brackets, and `|`, `;` or `,` between items. */
static pmg_status respell_list(gexf *parser, record_value *value) {
    span rest = span_trim(value->text);
    char separator = (char)(span_has(rest, '|') ? '|' : span_has(rest, ';') ? ';' : ',');
    if (rest.bytes >= 2 && rest.at[0] == '[' && rest.at[rest.bytes - 1] == ']') {
        rest = span_trim((span){rest.at + 1, rest.bytes - 2});
        separator = ',';
    }
    parser->list.size = 0;
    TRY(bytes_append(&parser->list, "[", 1));
    while (rest.bytes > 0) {
        TRY(append_list_item(&parser->list, next_item(&rest, separator),
                             value->kind.item == PMG_ITEM_STRING));
    }
    TRY(bytes_append(&parser->list, "]", 1));
    value->text = bytes_span(&parser->list);
    return PMG_OK;
}

static pmg_status put_declared(gexf *parser, record *item, column of, span text) {
    record_value value = {of.attribute, of.kind,
                          of.kind.type == PMG_STRING ? text : span_trim(text)};
    TRY(of.kind.type == PMG_LIST ? respell_list(parser, &value) : PMG_OK);
    return record_put(item, value);
}

static pmg_status declare_column(gexf *parser, const char **attributes) {
    column_list *list = &parser->declared[parser->declaring_edges];
    span id = xml_attribute_or(attributes, "id", "");
    span title = xml_attribute_or(attributes, "title", "");

    /* A weight that changes over time is declared under this id, whatever its title. */
    if (title.bytes == 0 || (parser->declaring_edges && span_equal(id, span_of("weight")))) {
        title = id;
    }
    column *added = &parser->last_declared;
    added->kind = kind_named(xml_attribute_or(attributes, "type", "string"));
    TRY(records_attribute(parser->set, parser->declaring_edges, title, &added->attribute));
    key_ref reference = key_of_text(&list->ids, id);
    pmg_id index = key_find(&list->ids, &reference);
    if (index != PMG_NO_ID) {
        return memcmp((const column *)list->columns.data + index, added, sizeof *added) == 0
                   ? PMG_OK
                   : pmg_set_error(PMG_INVALID, "two different attributes have the id '%s'",
                                   SHOWN(id));
    }
    if (list->ids.count == PMG_MAX_COLUMNS) {
        return pmg_set_error(PMG_LIMIT, "there are more attributes than the limit of %u",
                             PMG_MAX_COLUMNS);
    }
    TRY(key_intern(&list->ids, &reference, &index));
    return bytes_append(&list->columns, added, sizeof *added);
}

static pmg_status put_attvalue(gexf *parser, record *item, const char **attributes) {
    const column_list *list = &parser->declared[item->is_edge];
    span id = xml_attribute_or(attributes, "for", xml_attribute_or(attributes, "id", "").at);
    span text = xml_attribute_or(attributes, "value", "");
    for (const char **name = attributes; *name; name += 2) {
        if (span_among(span_of(*name), "start end startopen endopen timestamp")) {
            parser->timed_values++;
            break;
        }
    }
    key_ref reference = key_of_text(&list->ids, id);
    pmg_id index = key_find(&list->ids, &reference);
    if (index != PMG_NO_ID) {
        return put_declared(parser, item, ((const column *)list->columns.data)[index], text);
    }
    return item->is_edge && span_is(id, "weight")
               ? record_put_named(parser->set, item, id, kind_of_bare_word(text), text)
               : pmg_set_error(PMG_INVALID, "no <attribute> declares '%s'", SHOWN(id));
}

/* <viz:position x="1"/> gives viz.position.x, and <viz:size value="2"/> gives viz.size. */
static pmg_status put_looks(gexf *parser, record *item, span look, const char **attributes) {
    for (; *attributes; attributes += 2) {
        if (span_starts(span_of(attributes[0]), "xmlns")) {
            continue;
        }
        bool sole = strcmp(attributes[0], "value") == 0;
        char name[PMG_MAX_PROPERTY_NAME_BYTES + 2];
        (void)snprintf(name, sizeof name, "viz.%s%s%s", look.at, sole ? "" : ".",
                       sole ? "" : attributes[0]);
        span text = span_of(attributes[1]);
        TRY(record_put_named(parser->set, item, span_of(name), kind_of_bare_word(text), text));
    }
    return PMG_OK;
}

static pmg_status set_sense(span word, edge_sense *sense) {
    unsigned which = span_among(word, "directed undirected mutual");
    *sense = which == 1 ? SENSE_DIRECTED : SENSE_UNDIRECTED;
    return which ? PMG_OK
                 : pmg_set_error(PMG_INVALID,
                                 "the type of edges '%s' is not directed, undirected or mutual",
                                 SHOWN(word));
}

/* Takes one attribute of the tag <node> or <edge>. */
static pmg_status put_tag_attribute(gexf *parser, record *item, span name, span text) {
    unsigned end = item->is_edge ? span_among(name, "source target") : 0;
    if (end || (!item->is_edge && span_is(name, "id"))) {
        uint32_t place = end == 0 ? NODE_ID : end == 1 ? EDGE_SOURCE : EDGE_TARGET;
        return record_put(item, (record_value){place, TEXT_KIND, text});
    }
    if (item->is_edge && span_is(name, "type")) {
        return set_sense(text, &item->sense);
    }
    if (item->is_edge && span_is(name, "kind")) {
        TRY(records_declare(parser->set, &(legend_entry){true, "kind", ROLE_TYPE, "", {0}}));
    }
    const char *serial = parser->set->file->in->options.serial;
    if (span_starts(name, "xmlns") ||
        (span_is(name, "id") && !span_is(name, serial ? serial : ""))) {
        return PMG_OK;
    }
    bool is_text = span_among(name, "label kind pid");
    return record_put_named(parser->set, item, name, is_text ? TEXT_KIND : kind_of_bare_word(text),
                            text);
}

/* The id is among the first values, so a parent with many does not slow its children down. */
static pmg_status put_parent(gexf *parser, record *child, const record *parent) {
    record_value value;
    for (span values = bytes_span(&parent->values); record_next_value(&values, &value);) {
        if (value.attribute == NODE_ID) {
            return record_put_named(parser->set, child, span_of("pid"), TEXT_KIND, value.text);
        }
    }
    return PMG_OK;
}

static pmg_status start_item(gexf *parser, record *item, bool is_edge, const char **attributes) {
    size_t depth = parser->xml.depth;
    record_start(parser->set, item, is_edge, xml_line(&parser->xml));
    const byte_array *defaults = &parser->declared[is_edge].defaults.values;
    TRY(xml_count_defaults(&parser->xml, defaults->size));
    TRY(bytes_append(&item->values, defaults->data, defaults->size));
    if (!is_edge && parser->open[depth - 2] == ELEMENT_NODE) {
        TRY(put_parent(parser, item, &parser->items[depth - 2]));
    }
    for (; *attributes; attributes += 2) {
        TRY(put_tag_attribute(parser, item, span_of(attributes[0]), span_of(attributes[1])));
    }
    return PMG_OK;
}

static pmg_status start_graph(gexf *parser, const char **attributes) {
    if (parser->saw_graph) {
        return pmg_set_error(PMG_INVALID,
                             "a second graph starts here; put each in a file of its own");
    }
    parser->saw_graph = true;
    edge_sense sense;
    TRY(set_sense(xml_attribute_or(attributes, "defaultedgetype", "undirected"), &sense));
    parser->set->file->undirected = sense == SENSE_UNDIRECTED;
    return PMG_OK;
}

static bool is_item(element kind) {
    return kind == ELEMENT_NODE || kind == ELEMENT_EDGE;
}

/* An element counts only where GEXF puts it. */
static element classify(span name, element in, size_t depth) {
    element kind = (element)span_among(name, "gexf graph attributes attribute default nodes edges "
                                             "node edge attvalues attvalue spell slice parent");
    const bool fits[] = {[ELEMENT_GEXF] = depth == 1,
                         [ELEMENT_GRAPH] = in == ELEMENT_GEXF,
                         [ELEMENT_ATTRIBUTES] = in == ELEMENT_GRAPH,
                         [ELEMENT_ATTRIBUTE] = in == ELEMENT_ATTRIBUTES,
                         [ELEMENT_DEFAULT] = in == ELEMENT_ATTRIBUTE,
                         [ELEMENT_NODES] = in == ELEMENT_GRAPH || in == ELEMENT_NODE,
                         [ELEMENT_EDGES] = in == ELEMENT_GRAPH || in == ELEMENT_NODE,
                         [ELEMENT_NODE] = in == ELEMENT_NODES || in == ELEMENT_GRAPH,
                         [ELEMENT_EDGE] = in == ELEMENT_EDGES || in == ELEMENT_GRAPH,
                         [ELEMENT_ATTVALUES] = is_item(in),
                         [ELEMENT_ATTVALUE] = in == ELEMENT_ATTVALUES,
                         [ELEMENT_SPELL] = true,
                         [ELEMENT_SLICE] = true,
                         [ELEMENT_PARENT] = true};
    return fits[kind] ? kind : ELEMENT_OTHER;
}

static pmg_status start_element(void *context, const char *name, const char **attributes) {
    gexf *parser = context;
    record_set *set = parser->set;
    size_t depth = parser->xml.depth;
    span local = xml_local_name(name);
    element kind = parser->open[depth] = classify(local, parser->open[depth - 1], depth);
    record *item = &parser->items[depth];
    parser->text.size = 0;
    parser->spells += kind == ELEMENT_SPELL || kind == ELEMENT_SLICE;
    parser->parents += kind == ELEMENT_PARENT;
    if (depth == 1 && kind != ELEMENT_GEXF) {
        return xml_refuse(&parser->xml, "the outermost element is not <gexf>");
    }
    if (kind == ELEMENT_ATTRIBUTES) {
        parser->declaring_edges = span_is(xml_attribute_or(attributes, "class", ""), "edge");
    } else if (kind == ELEMENT_GRAPH || kind == ELEMENT_ATTRIBUTE) {
        pmg_status status =
            (kind == ELEMENT_GRAPH ? start_graph : declare_column)(parser, attributes);
        return status == PMG_OK ? PMG_OK : reader_locate(set->file, xml_line(&parser->xml), status);
    } else if (is_item(kind)) {
        return record_judge(set, item, start_item(parser, item, kind == ELEMENT_EDGE, attributes));
    } else if (kind == ELEMENT_ATTVALUE) {
        return record_judge(set, item - 2, put_attvalue(parser, item - 2, attributes));
    } else if (is_item(parser->open[depth - 1]) &&
               span_among(local, "color position size shape thickness")) {
        return record_judge(set, item - 1, put_looks(parser, item - 1, local, attributes));
    } else if (kind == ELEMENT_OTHER && span_among(local, "node edge")) {
        return xml_refuse(&parser->xml, "a node or an edge stands where GEXF has none");
    }
    return PMG_OK;
}

static pmg_status end_element(void *context) {
    gexf *parser = context;
    size_t depth = parser->xml.depth;
    if (parser->open[depth] == ELEMENT_DEFAULT) {
        return reader_locate(parser->set->file, xml_line(&parser->xml),
                             put_declared(parser,
                                          &parser->declared[parser->declaring_edges].defaults,
                                          parser->last_declared, bytes_span(&parser->text)));
    }
    return is_item(parser->open[depth]) ? record_end(parser->set, &parser->items[depth]) : PMG_OK;
}

static pmg_status add_text(void *context, span text) {
    gexf *parser = context;
    return parser->open[parser->xml.depth] == ELEMENT_DEFAULT
               ? xml_gather(&parser->xml, &parser->text, text)
               : PMG_OK;
}

static pmg_status read_comment(void *context, span text) {
    gexf *parser = context;
    return reader_locate(parser->set->file, xml_line(&parser->xml),
                         records_read_comment(parser->set, text));
}

static pmg_status read_document(gexf *parser) {
    const reader *file = parser->set->file;
    TRY(key_table_init(&parser->declared[0].ids));
    TRY(key_table_init(&parser->declared[1].ids));
    TRY(xml_read(&parser->xml));
    if (!parser->saw_graph) {
        return reader_fail(file, 0, PMG_INVALID, "the GEXF has no <graph>");
    }
    reader_note_count(file,
                      "values whose times were left out, and of which each attribute kept the last",
                      parser->timed_values);
    reader_note_count(file, "spells of nodes and edges, which were left out", parser->spells);
    reader_note_count(file, "<parent> elements, which were left out", parser->parents);
    return PMG_OK;
}

static pmg_status parse_gexf(record_set *set) {
    gexf parser = {.set = set,
                   .xml = {.file = set->file,
                           .context = &parser,
                           .start = start_element,
                           .end = end_element,
                           .text = add_text,
                           .comment = read_comment}};
    pmg_status status = read_document(&parser);
    for (size_t i = 0; i < COUNT_OF(parser.items); i++) {
        bytes_free(&parser.items[i].values);
    }
    for (size_t i = 0; i < COUNT_OF(parser.declared); i++) {
        key_table_free(&parser.declared[i].ids);
        bytes_free(&parser.declared[i].columns);
        bytes_free(&parser.declared[i].defaults.values);
    }
    bytes_free(&parser.text);
    bytes_free(&parser.list);
    return status;
}

pmg_status read_gexf(reader *file) {
    return read_records(file, parse_gexf);
}
