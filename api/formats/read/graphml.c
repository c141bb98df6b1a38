/* GraphML, through expat. Nested graphs are flattened, and of the markup that editors such as yEd
 * keep inside a value only the label is read. */
#include "api/formats/read/graphml_keys.h"
#include "api/formats/read/readers.h"
#include "api/formats/read/xml.h"
#include "api/formats/read/yed_labels.h"

typedef enum element {
    ELEMENT_OTHER,
    ELEMENT_GRAPHML,
    ELEMENT_KEY,
    ELEMENT_DEFAULT,
    ELEMENT_GRAPH,
    ELEMENT_NODE,
    ELEMENT_EDGE,
    ELEMENT_DATA,
    ELEMENT_HYPEREDGE
} element;

typedef struct data_key {
    byte_array name;
    value_kind kinds[2]; /* for nodes and for edges */
    claim claims[MEANS_PROPERTY];
    bool of_nodes;
    bool of_edges;
    bool is_weight;
    bool undeclared; /* a value has used it, and no <key> has named it yet */
    bool is_drawing; /* yEd's, which has no name */
    bool is_vector;
    bool holds_integers; /* among its doubles */
    bool has_default;
    byte_array default_text;

    /* Its property plus 1, once it has been used: of nodes and of edges, and for its own type and
     * for the integers among its doubles. */
    uint32_t property_after[2][2];
} data_key;

typedef struct open_element {
    element kind;
    bool undirected; /* of a graph's edges, or of an edge */
    bool skipped;
    uint64_t line;     /* on which it starts */
    byte_array labels; /* a node's, so far; a later value replaces a default */
    byte_array name;   /* a node's, or an edge's source */
} open_element;

typedef enum loss {
    LOSS_MARKUP,
    LOSS_YED_DRAWINGS,
    LOSS_YED_LABELS,
    LOSS_GRAPH_DATA,
    LOSS_PORTS,
    LOSS_REPEATED_NODES,
    LOSS_UNDECLARED_ENDS,
    LOSS_COUNT
} loss;

typedef struct graphml {
    reader *file;
    xml_reader parser;
    uint64_t graphs;
    uint64_t losses[LOSS_COUNT];
    id_set nodes;
    id_set ends;

    open_element open[PMG_MAX_XML_DEPTH + 1]; /* from index 1 */
    data_key *keys;
    size_t key_count;
    key_table key_ids; /* a key's id there is its index here */

    bool has_defaults;
    bool has_weight;
    bool has_label_key[2]; /* for nodes and for edges */
    bool weight_settled;   /* by our own export's key, beside which "weight" is only a property */

    claim surest[MEANS_PROPERTY];
    bool was_guessed[MEANS_PROPERTY]; /* a value has got the meaning by a guess */
    bool identifies;                  /* the options ask for types, serials or labels */

    byte_array target;
    double weight;
    byte_array type;
    uint64_t serial;
    bool has_serial;
    size_t values_before_edge;

    data_key *value_key;
    byte_array value;
    bool value_has_markup;
    size_t value_depth; /* of the <data> that is open, or 0 */
    yed_labels yed;
} graphml;

static pmg_status keep(byte_array *copy, span text) {
    copy->size = 0;
    return bytes_append(copy, text.at, text.bytes);
}

static void stake_claims(graphml *xml, data_key *key, span id, span name) {
    for (key_meaning meaning = 0; meaning < MEANS_PROPERTY; meaning++) {
        if (meaning == MEANS_LABELS ? key->of_nodes : key->of_edges) {
            claim staked = key_claim(&xml->file->in->options, meaning, id, name);
            key->claims[meaning] = staked;
            xml->surest[meaning] = staked > xml->surest[meaning] ? staked : xml->surest[meaning];
        }
    }
}

static key_meaning meaning_of(const graphml *xml, const data_key *key, bool of_edge) {
    for (key_meaning meaning = 0; meaning < MEANS_PROPERTY; meaning++) {
        if ((meaning != MEANS_LABELS) == of_edge && key->claims[meaning] != CLAIM_NONE &&
            key->claims[meaning] == xml->surest[meaning]) {
            return meaning;
        }
    }
    return MEANS_PROPERTY;
}

/* Some writers declare one key twice, for nodes and for edges, and perhaps with two types. */
static pmg_status declare_key(graphml *xml, data_key *key, span id, span name,
                              const char **attributes) {
    span type = xml_attribute_or(attributes, "attr.type", "");
    value_kind kind = key_kind(id, type, xml_attribute_or(attributes, "attr.list", ""),
                               xml->file->in->options.property_graph);
    span domain = xml_attribute_or(attributes, "for", "all");
    bool is_new = key == xml->keys + xml->key_count || key->undeclared;
    bool clashes = !is_new && !span_equal(bytes_span(&key->name), name);
    for (size_t of_edge = 0; of_edge < 2; of_edge++) {
        bool *has = of_edge ? &key->of_edges : &key->of_nodes;
        bool declares = span_among(domain, of_edge ? "edge all" : "node all") > 0;
        value_kind *known = &key->kinds[of_edge];
        clashes |=
            !is_new && declares && *has && (known->type != kind.type || known->item != kind.item);
        if (is_new || declares) {
            *known = kind;
            *has = declares;
            key->property_after[of_edge][0] = 0;
        }
        xml->has_label_key[of_edge] |= declares && span_equal(name, span_of("label"));
    }
    key->undeclared = false;
    key->is_drawing =
        xml_attribute(attributes, "yfiles.type") && !xml_attribute(attributes, "attr.name");
    key->is_vector = is_vector_type(type);
    key->holds_integers = xml_attribute(attributes, GRAPHML_INTEGERS) != NULL;
    return clashes ? pmg_set_error(PMG_INVALID, "two different keys have the id '%s'", SHOWN(id))
                   : PMG_OK;
}

static pmg_status start_key(graphml *xml, const char **attributes) {
    if (xml->key_count == PMG_MAX_COLUMNS) {
        return pmg_set_error(PMG_LIMIT, "there are more keys than the limit of %u",
                             PMG_MAX_COLUMNS);
    }
    span id = xml_attribute_or(attributes, "id", "");
    key_ref reference = key_of_text(&xml->key_ids, id);
    pmg_id index = 0;
    TRY(key_intern(&xml->key_ids, &reference, &index));
    data_key *key = xml->value_key = &xml->keys[index];
    span name = xml_attribute_or(attributes, GRAPHML_OWN_NAME,
                                 xml_attribute_or(attributes, "attr.name", id.at).at);
    TRY(declare_key(xml, key, id, name, attributes));
    xml->key_count = xml->key_ids.count;
    stake_claims(xml, key, id, name);
    /* Several keys may be the weight: NetworkX declares one for integers and one for the rest. */
    const char *wanted = xml->file->in->options.weight;
    key->is_weight = key->of_edges && key->claims[MEANS_SERIAL] != CLAIM_OPTION &&
                     key->claims[MEANS_TYPE] != CLAIM_OPTION && !xml->weight_settled &&
                     !reader_drops_weights(xml->file) && span_is(name, wanted ? wanted : "weight");
    xml->has_weight |= key->is_weight;
    xml->weight_settled |= key->is_weight && span_is(id, GRAPHML_WEIGHT_ID);
    return keep(&key->name, name);
}

static pmg_status set_meaning(graphml *xml, open_element *owner, key_meaning meaning, span text) {
    if (meaning == MEANS_LABELS) {
        TRY(check_labels(text, label_separator(xml->surest[MEANS_LABELS], text)));
        return keep(&owner->labels, text);
    }
    if (meaning == MEANS_TYPE) {
        TRY(text.bytes > 0 ? check_type(text) : PMG_OK);
        return keep(&xml->type, text);
    }
    xml->has_serial = true;
    return read_serial(span_trim(text), &xml->serial);
}

/* The block that took the node may be gone, if a graph was nested in it. */
static pmg_status add_node(graphml *xml, const open_element *node) {
    block *part = &xml->file->own;
    key_ref key;
    TRY(block_key(part, bytes_span(&node->name), "node's id", &key));
    TRY(block_add_vertex(part, key));
    return block_settle(part);
}

static pmg_status add_value(graphml *xml, open_element *owner, uint32_t index, span text) {
    block *part = &xml->file->own;
    const property_list *list = &xml->file->in->properties;
    bool of_edge = owner->kind == ELEMENT_EDGE;
    TRY(property_check(&list->items[index], text, MARK_POINT_OR_PLAIN_COMMA));
    TRY(of_edge ? PMG_OK : add_node(xml, owner));
    size_t item = of_edge ? part->edge_count : block_vertex_count(part) - 1;
    return block_add_checked(part, item, list, index, text, MARK_POINT_OR_PLAIN_COMMA);
}

/* Sets a value of the innermost node or edge, which is `owner`. */
static pmg_status set_value(graphml *xml, open_element *owner, data_key *key, span text) {
    block *part = &xml->file->own;
    bool of_edge = owner->kind == ELEMENT_EDGE;
    key_meaning meaning = xml->identifies ? meaning_of(xml, key, of_edge) : MEANS_PROPERTY;
    if (meaning != MEANS_PROPERTY) {
        xml->was_guessed[meaning] |= key->claims[meaning] == CLAIM_GUESSED;
        return set_meaning(xml, owner, meaning, text);
    }
    value_kind kind = key->kinds[of_edge];
    if (kind.type != PMG_STRING || (of_edge && key->is_weight)) {
        text = span_trim(text);
    }
    if (of_edge && key->is_weight) {
        return text.bytes > 0 ? block_weight(part, text, MARK_POINT_OR_PLAIN_COMMA, &xml->weight)
                              : PMG_OK;
    }
    bool is_integer = key->holds_integers && spells_integer(text);
    uint32_t *after = &key->property_after[of_edge][is_integer];
    if (*after == 0) {
        property_list *list = &xml->file->in->properties;
        TRY(property_declare(list, bytes_span(&key->name), of_edge,
                             is_integer ? (value_kind){.type = PMG_INT64} : kind, after));
        if (key->is_vector) {
            list->items[*after].separator = ',';
        }
        ++*after;
    }
    return add_value(xml, owner, *after - 1, text);
}

/* Sets a property of text that has no key. */
static pmg_status set_text(graphml *xml, open_element *owner, const char *name, span text) {
    uint32_t index = 0;
    TRY(property_declare(&xml->file->in->properties, span_of(name), owner->kind == ELEMENT_EDGE,
                         (value_kind){.type = PMG_STRING}, &index));
    return add_value(xml, owner, index, text);
}

/* A value that the element gives later replaces its default. */
static pmg_status set_defaults(graphml *xml, open_element *owner) {
    for (data_key *key = xml->keys; xml->has_defaults && key < xml->keys + xml->key_count; key++) {
        if (key->has_default && (owner->kind == ELEMENT_EDGE ? key->of_edges : key->of_nodes)) {
            TRY(xml_count_defaults(&xml->parser, sizeof(pmg_value) + key->default_text.size));
            TRY(set_value(xml, owner, key, bytes_span(&key->default_text)));
        }
    }
    return PMG_OK;
}

/* Neo4j also writes labels and types as attributes, which count unless a surer key does. Outside a
 * property graph they are properties, as its keys of the same names are. */
static pmg_status set_from_attribute(graphml *xml, open_element *owner, key_meaning meaning,
                                     const char **attributes) {
    const char *name = meaning == MEANS_LABELS ? "labels" : "label";
    const char *text = xml_attribute(attributes, name);
    if (!text || xml->surest[meaning] == CLAIM_OPTION) {
        return PMG_OK;
    }
    return xml->file->in->options.property_graph ? set_meaning(xml, owner, meaning, span_of(text))
                                                 : set_text(xml, owner, name, span_of(text));
}

static pmg_status start_node(graphml *xml, open_element *node, const char **attributes) {
    TRY(keep(&node->name, xml_attribute_or(attributes, "id", "")));
    TRY(add_node(xml, node));
    const block *part = &xml->file->own;
    pmg_id id = ((const pmg_id *)part->vertices.data)[block_vertex_count(part) - 1];
    xml->losses[LOSS_REPEATED_NODES] += id_set_has(&xml->nodes, id);
    TRY(id_set_add(&xml->nodes, id));
    TRY(set_defaults(xml, node));
    return set_from_attribute(xml, node, MEANS_LABELS, attributes);
}

static pmg_status end_node(graphml *xml, const open_element *node) {
    span labels = bytes_span(&node->labels);
    if (labels.bytes == 0) {
        return PMG_OK;
    }
    TRY(add_node(xml, node));
    TRY(block_add_labels(&xml->file->own, labels,
                         label_separator(xml->surest[MEANS_LABELS], labels)));
    return block_settle(&xml->file->own);
}

/* With --serial id, and no key of that name, the serial is the edge's own id. */
static bool takes_edge_ids(const graphml *xml) {
    const char *option = xml->file->in->options.serial;
    return option && xml->surest[MEANS_SERIAL] < CLAIM_OPTION && span_is(span_of(option), "id");
}

static pmg_status start_edge(graphml *xml, open_element *edge, const char **attributes) {
    xml->weight = NO_WEIGHT;
    xml->values_before_edge = xml->file->own.values.size;
    const char *directed = xml_attribute(attributes, "directed");
    edge->undirected =
        directed ? span_among(span_of(directed), "false 0") > 0 : edge[-1].undirected;
    TRY(keep(&edge->name, xml_attribute_or(attributes, "source", "")));
    TRY(keep(&xml->target, xml_attribute_or(attributes, "target", "")));
    xml->type.size = 0;
    xml->has_serial = false;
    TRY(set_defaults(xml, edge));
    xml->losses[LOSS_PORTS] +=
        xml_attribute(attributes, "sourceport") || xml_attribute(attributes, "targetport");
    if (takes_edge_ids(xml)) {
        xml->has_serial = true;
        TRY(read_edge_id(xml_attribute_or(attributes, "id", ""), &xml->serial));
    }
    return set_from_attribute(xml, edge, MEANS_TYPE, attributes);
}

static pmg_status end_edge(graphml *xml, const open_element *edge) {
    block *part = &xml->file->own;
    key_ref source;
    key_ref target;
    TRY(block_key(part, bytes_span(&edge->name), "edge's source", &source));
    TRY(block_key(part, bytes_span(&xml->target), "edge's target", &target));
    if (!xml->has_serial && xml->surest[MEANS_SERIAL] == CLAIM_OPTION) {
        return pmg_set_error(PMG_INVALID, "the serial is missing");
    }
    TRY(block_add_edge(part, source, target, xml->weight, edge->undirected));
    TRY(reader_mark_line(xml->file, edge->line));
    if (xml->identifies) {
        xml->file->in->saw_serials |= xml->has_serial;
        TRY(reader_identify(xml->file, part, bytes_span(&xml->type),
                            xml->has_serial ? &xml->serial : NULL));
    }
    TRY(block_settle(part));
    TRY(id_set_add(&xml->ends, part->sources[part->edge_count - 1]));
    return id_set_add(&xml->ends, part->targets[part->edge_count - 1]);
}

static pmg_status start_data(graphml *xml, const char **attributes) {
    span id = xml_attribute_or(attributes, "key", "");
    key_ref reference = key_of_text(&xml->key_ids, id);
    pmg_id index = key_find(&xml->key_ids, &reference);
    yed_start_value(&xml->yed);
    if (index != PMG_NO_ID) {
        xml->value_key = &xml->keys[index];
        return PMG_OK;
    }
    if (id.bytes == 0) {
        return pmg_set_error(PMG_INVALID, "the <data> names no key");
    }
    /* Neo4j leaves these two undeclared, and other programs any. */
    unsigned of_neo4j = span_among(id, "labels label");
    const char *domain = of_neo4j == 0 ? "all" : of_neo4j == 1 ? "node" : "edge";
    TRY(start_key(xml, (const char *[]){"id", id.at, "for", domain, NULL}));
    xml->value_key->undeclared = true;
    bool property_graph = xml->file->in->options.property_graph;
    if (!(of_neo4j && property_graph) && !xml->value_key->is_weight) {
        note_to(&xml->file->in->options.notes,
                "%s: no <key> declares '%s', so its values were read as text%s",
                xml->file->window.name, SHOWN(id),
                of_neo4j ? "; --property-graph reads it as Neo4j means it" : "");
    }
    return PMG_OK;
}

/* Refuses or skips a node, an edge or a node's value. A bad value takes its edge with it. */
static pmg_status judge(graphml *xml, open_element *item, pmg_status status) {
    if (status == PMG_OK) {
        return PMG_OK;
    }
    item->skipped = true;
    open_element *edge = item->kind == ELEMENT_DATA ? item - 1 : item;
    if (edge->kind == ELEMENT_EDGE) {
        edge->skipped = true;
        xml->file->own.values.size = xml->values_before_edge;
    }
    char cause[400];
    bool lone_value =
        edge->kind == ELEMENT_NODE && item != edge && xml->file->in->options.skip_bad_rows;
    (void)snprintf(cause, sizeof cause, "%s%s", pmg_error_message(),
                   lone_value ? " (the node is kept without this value)" : "");
    return reader_bad_row(xml->file, xml_line(&xml->parser), status, cause);
}

/* An element counts only where GraphML puts it. */
static element classify(const char *name, const open_element *parent, size_t depth) {
    element kind = (element)span_among(xml_local_name(name),
                                       "graphml key default graph node edge data hyperedge");
    element in = parent->kind;
    const bool fits[] = {
        [ELEMENT_GRAPHML] = depth == 1,
        [ELEMENT_KEY] = in == ELEMENT_GRAPHML || in == ELEMENT_GRAPH,
        [ELEMENT_DEFAULT] = in == ELEMENT_KEY,
        [ELEMENT_GRAPH] = in == ELEMENT_GRAPHML || in == ELEMENT_NODE || in == ELEMENT_EDGE,
        [ELEMENT_NODE] = in == ELEMENT_GRAPH,
        [ELEMENT_EDGE] = in == ELEMENT_GRAPH,
        [ELEMENT_DATA] = (in == ELEMENT_NODE || in == ELEMENT_EDGE) && !parent->skipped,
        [ELEMENT_HYPEREDGE] = in == ELEMENT_GRAPH};
    return fits[kind] ? kind : ELEMENT_OTHER;
}

static pmg_status start_other(graphml *xml, span name, const char **attributes) {
    if (xml->parser.depth == 1) {
        return xml_refuse(&xml->parser, "the outermost element is not <graphml>");
    }
    xml->losses[LOSS_GRAPH_DATA] +=
        xml->open[xml->parser.depth - 1].kind == ELEMENT_GRAPH && span_is(name, "data");
    return xml->value_depth == 0
               ? PMG_OK
               : yed_start_element(&xml->yed, name, xml_attribute(attributes, "Text"),
                                   xml->parser.depth);
}

static pmg_status start_element(void *context, const char *name, const char **attributes) {
    graphml *xml = context;
    open_element *item = &xml->open[xml->parser.depth];
    item->kind = classify(name, item - 1, xml->parser.depth);
    item->skipped = false;
    item->labels.size = 0;
    item->line =
        item->kind == ELEMENT_EDGE && xml->file->in->marks_lines ? xml_line(&xml->parser) : 0;
    xml->value_has_markup = item->kind == ELEMENT_OTHER;
    xml->value.size = 0;
    switch (item->kind) {
    case ELEMENT_KEY:
        return reader_locate(xml->file, xml_line(&xml->parser), start_key(xml, attributes));
    case ELEMENT_GRAPH:
        item->undirected = span_is(xml_attribute_or(attributes, "edgedefault", ""), "undirected");
        xml->file->undirected = xml->graphs++ == 0 ? item->undirected : xml->file->undirected;
        return item[-1].kind == ELEMENT_EDGE
                   ? xml_refuse(&xml->parser, "a graph within an edge is not read")
                   : PMG_OK;
    case ELEMENT_NODE:
        return judge(xml, item, start_node(xml, item, attributes));
    case ELEMENT_EDGE:
        return judge(xml, item, start_edge(xml, item, attributes));
    case ELEMENT_DATA:
        xml->value_depth = xml->parser.depth;
        return judge(xml, item, start_data(xml, attributes));
    case ELEMENT_HYPEREDGE:
        return xml_refuse(&xml->parser, "a hyperedge cannot be stored: an edge has two ends");
    default:
        return item->kind == ELEMENT_OTHER ? start_other(xml, xml_local_name(name), attributes)
                                           : PMG_OK;
    }
}

/* yEd's label is the property "label", as it is to NetworkX, unless a key has that name. */
static pmg_status end_data(graphml *xml, open_element *owner) {
    if (!xml->value_has_markup) {
        return xml->value_key->is_drawing && span_trim(bytes_span(&xml->value)).bytes == 0
                   ? PMG_OK
                   : set_value(xml, owner, xml->value_key, bytes_span(&xml->value));
    }
    if (xml->yed.first.size == 0) {
        xml->losses[LOSS_MARKUP]++;
        return PMG_OK;
    }
    xml->losses[LOSS_YED_DRAWINGS]++;
    const char *name = xml->has_label_key[owner->kind == ELEMENT_EDGE] ? "yed_label" : "label";
    return set_text(xml, owner, name, bytes_span(&xml->yed.first));
}

static pmg_status end_element(void *context) {
    graphml *xml = context;
    TRY(yed_end_element(&xml->yed, xml->parser.depth));
    xml->value_depth = xml->parser.depth == xml->value_depth ? 0 : xml->value_depth;
    open_element *item = &xml->open[xml->parser.depth];
    if (item->skipped) {
        return PMG_OK;
    }
    switch (item->kind) {
    case ELEMENT_DEFAULT:
        xml->value_key->has_default = !xml->value_has_markup;
        xml->has_defaults = true;
        return keep(&xml->value_key->default_text, bytes_span(&xml->value));
    case ELEMENT_DATA:
        return judge(xml, item, end_data(xml, item - 1));
    case ELEMENT_EDGE:
        TRY(judge(xml, item, end_edge(xml, item)));
        return reader_accept_own(xml->file);
    case ELEMENT_NODE:
        TRY(end_node(xml, item));
        return reader_accept_own(xml->file);
    default:
        return PMG_OK;
    }
}

static pmg_status add_text(void *context, span text) {
    graphml *xml = context;
    element kind = xml->open[xml->parser.depth].kind;
    if (kind != ELEMENT_DATA && kind != ELEMENT_DEFAULT) {
        pmg_status status = yed_add_text(&xml->yed, text, xml->parser.depth);
        return status == PMG_LIMIT ? xml_too_long(&xml->parser) : status;
    }
    return xml_gather(&xml->parser, &xml->value, text);
}

/* A file that was given with a type need not have the key of --type, and none need have that of
 * --label once another file has had it. */
static pmg_status check_meanings(const graphml *xml) {
    const reader *file = xml->file;
    intake *in = file->in;
    in->saw_type_column |= xml->surest[MEANS_TYPE] == CLAIM_OPTION;
    in->saw_label_column |= xml->surest[MEANS_LABELS] == CLAIM_OPTION;
    for (key_meaning meaning = 0; meaning < MEANS_PROPERTY; meaning++) {
        const char *option = meaning_option(&in->options, meaning);
        bool excused = meaning == MEANS_TYPE     ? file->word != NULL
                       : meaning == MEANS_SERIAL ? takes_edge_ids(xml)
                                                 : in->saw_label_column;
        if (option && xml->surest[meaning] < CLAIM_OPTION && !excused) {
            return reader_fail(file, 0, PMG_INVALID, "no key of %s is named '%s'",
                               meaning == MEANS_LABELS ? "nodes" : "edges", SHOWN(span_of(option)));
        }
    }
    if (xml->was_guessed[MEANS_TYPE]) {
        note_to(&in->options.notes,
                "%s: took the key 'label' as the type of each edge, as Neo4j means it; --type "
                "chooses another",
                file->window.name);
    }
    if (xml->was_guessed[MEANS_LABELS]) {
        note_to(&in->options.notes,
                "%s: took the key 'labels' as the labels of each node, as Neo4j means it; --label "
                "chooses another",
                file->window.name);
    }
    return PMG_OK;
}

static void note_losses(graphml *xml) {
    static const char *const notes[LOSS_COUNT] = {
        [LOSS_MARKUP] = "values that hold markup, and were left out",
        [LOSS_YED_DRAWINGS] = "drawings of yEd, of which only the label was kept",
        [LOSS_YED_LABELS] =
            "labels of yEd after the first of their node or edge, which were left out",
        [LOSS_GRAPH_DATA] = "values of the graph itself, which were left out",
        [LOSS_PORTS] = "edges that name a port, which was left out",
        [LOSS_REPEATED_NODES] = "nodes that were merged with an earlier one of the same id",
        [LOSS_UNDECLARED_ENDS] = "ends of edges that no <node> declares, which became vertices"};
    if (xml->nodes.count > 0) {
        xml->losses[LOSS_UNDECLARED_ENDS] =
            xml->ends.count - id_sets_share(&xml->ends, &xml->nodes);
    }
    xml->losses[LOSS_YED_LABELS] = xml->yed.others;
    for (size_t i = 0; i < LOSS_COUNT; i++) {
        reader_note_count(xml->file, notes[i], xml->losses[i]);
    }
}

/* Tells a dry run of the keys that are no properties. */
static pmg_status tell_keys(const graphml *xml) {
    static const char *const roles[] = {
        [MEANS_TYPE] = "type", [MEANS_SERIAL] = "serial", [MEANS_LABELS] = "labels"};
    for (const data_key *key = xml->keys; key < xml->keys + xml->key_count; key++) {
        for (size_t of_edge = 0; of_edge < 2; of_edge++) {
            key_meaning meaning = meaning_of(xml, key, of_edge);
            const char *role = meaning != MEANS_PROPERTY   ? roles[meaning]
                               : of_edge && key->is_weight ? "weight"
                                                           : NULL;
            TRY(role ? reader_tell_column(xml->file, 0, bytes_span(&key->name), role, NO_PROPERTY)
                     : PMG_OK);
        }
    }
    return PMG_OK;
}

static pmg_status read_document(graphml *xml) {
    reader *file = xml->file;
    const pmg_import_options *options = &file->in->options;
    if (!xml->keys) {
        return pmg_set_error(PMG_NO_MEMORY, "no memory to read %s", file->window.name);
    }
    TRY(key_table_init(&xml->key_ids));
    reader_prepare(file, &file->own);
    xml->identifies = options->property_graph || options->type || options->serial || options->label;
    TRY(xml_read(&xml->parser));
    TRY(check_meanings(xml));
    if (options->weight && !reader_drops_weights(file) && !xml->has_weight) {
        return reader_fail(file, 0, PMG_INVALID, "no key of edges is named '%s'",
                           SHOWN(span_of(options->weight)));
    }
    if (xml->graphs > 1) {
        note_to(&options->notes, "%s: merged %" PRIu64 " graphs into one", file->window.name,
                xml->graphs);
    }
    note_losses(xml);
    return tell_keys(xml);
}

pmg_status read_graphml(reader *file) {
    graphml xml = {.file = file,
                   .parser = {.file = file,
                              .context = &xml,
                              .start = start_element,
                              .end = end_element,
                              .text = add_text},
                   .keys = pmg_alloc(PMG_MAX_COLUMNS, sizeof(data_key))};
    pmg_status status = read_document(&xml);
    for (size_t i = 0; i < xml.key_count; i++) {
        bytes_free(&xml.keys[i].name);
        bytes_free(&xml.keys[i].default_text);
    }
    for (size_t i = 0; i < COUNT_OF(xml.open); i++) {
        bytes_free(&xml.open[i].name);
        bytes_free(&xml.open[i].labels);
    }
    bytes_free(&xml.target);
    bytes_free(&xml.type);
    bytes_free(&xml.value);
    yed_labels_free(&xml.yed);
    id_set_free(&xml.nodes);
    id_set_free(&xml.ends);
    key_table_free(&xml.key_ids);
    pmg_free(xml.keys);
    return status;
}
