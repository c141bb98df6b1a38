/* Pajek's networks: sections that each start with a starred word. Vertices are numbered from 1, and
 * need no line of their own. */
#include "api/formats/read/readers.h"
#include "api/formats/read/records.h"
#include "api/formats/text/escapes.h"

#define SHAPES "ellipse box diamond triangle cross empty square circle house man woman"

typedef enum section {
    SECTION_NONE,
    SECTION_NETWORK,
    SECTION_VERTICES,
    SECTION_ARCS,
    SECTION_EDGES,
    SECTION_ARCSLIST,
    SECTION_EDGESLIST,
    SECTION_MATRIX,
    SECTION_OTHER /* of a project: a partition, a vector and so on */
} section;

#define SECTION_NAMES                                                                              \
    "*network *vertices *arcs *edges *arcslist *edgeslist *matrix *partition *vector "             \
    "*permutation *cluster *hierarchy"

typedef struct word {
    span text;
    bool quoted;
} word;

typedef struct relation {
    uint64_t number;
    char name[PMG_MAX_PROPERTY_NAME_BYTES + 1];
} relation;

typedef struct pajek {
    record_set *set;
    reader *file;
    section in;
    bool has_vertices;
    bool has_arcs;
    uint64_t vertices;
    uint64_t first_mode; /* in a network of two modes, the vertices of the first; else 0 */
    byte_array listed;   /* the numbers of the vertices that have a line, as uint32_t */
    byte_array relations;
    relation of_section; /* its name is empty if there is none */
    uint64_t cells;      /* of a matrix, so far */
    uint64_t stray_lines;
    uint64_t other_sections;

    record item;
    byte_array name;
    byte_array text;
} pajek;

/* ---- Words ---- */

/* Pajek has no escape for a quote, so only one before a blank or the line's end closes a word. At
 * the line's end the word's `at` is NULL. */
static pmg_status next_word(scanner *line, word *next) {
    const char *start = skip_blanks(line->at);
    *next = (word){.quoted = *start == '"'};
    if (!next->quoted) {
        next->text = scan_word(line);
        next->text.at = next->text.bytes > 0 ? next->text.at : NULL;
        return PMG_OK;
    }
    for (const char *at = start + 1; !is_line_end(*at); at++) {
        if (*at == '"' && (is_blank(at[1]) || is_line_end(at[1]))) {
            next->text = span_between(start + 1, at);
            line->at = at + 1;
            return PMG_OK;
        }
    }
    return pmg_set_error(PMG_INVALID, "the quote that opens %s is not closed",
                         SHOWN(span_between(start, line_end(start))));
}

static pmg_status decode(word spelled, byte_array *room, span *text) {
    *text = spelled.text;
    if (spelled.quoted && span_has(spelled.text, '&')) {
        TRY(decode_entities(spelled.text, false, room));
        *text = bytes_span(room);
    }
    return PMG_OK;
}

/* Takes the next word if it is a number. */
static bool take_number(scanner *line, span *number) {
    scanner ahead = *line;
    double value = 0;
    *number = scan_word(&ahead);
    if (parse_real(*number, MARK_POINT_OR_PLAIN_COMMA, &value) == REAL_NONE) {
        return false;
    }
    *line = ahead;
    return true;
}

/* ---- Vertices and edges ---- */

static pmg_status put(pajek *parser, const char *name, pmg_type type, span text) {
    return record_put_named(parser->set, &parser->item, span_of(name), (value_kind){.type = type},
                            text);
}

static pmg_status put_number(pajek *parser, uint32_t place, uint64_t number) {
    char digits[TEXT_NUMBER_BYTES];
    span text = {digits, text_put_count(digits, number)};
    return record_put(&parser->item, (record_value){place, {.type = PMG_INT64}, text});
}

/* The rest of a line is pairs of a name and a value, and perhaps times such as [5-10,12]. */
static pmg_status put_parameters(pajek *parser, scanner *line) {
    for (;;) {
        word name;
        word value;
        TRY(next_word(line, &name));
        if (!name.text.at) {
            return PMG_OK;
        }
        if (!name.quoted && name.text.at[0] == '[') {
            TRY(put(parser, "time", PMG_STRING, name.text));
            continue;
        }
        TRY(next_word(line, &value));
        if (!value.text.at || (!name.quoted && spells_number(name.text))) {
            return pmg_set_error(PMG_INVALID, "'%s' is not the name of a parameter with its value",
                                 SHOWN(name.text));
        }
        TRY(decode(name, &parser->name, &name.text));
        TRY(decode(value, &parser->text, &value.text));
        TRY(record_put_named(parser->set, &parser->item, name.text,
                             value.quoted ? TEXT_KIND : kind_of_bare_word(value.text), value.text));
    }
}

static pmg_status start_vertex(pajek *parser, uint64_t number) {
    TRY(put_number(parser, NODE_ID, number));
    return parser->first_mode == 0 ? PMG_OK
                                   : put(parser, "bipartite", PMG_INT64,
                                         span_of(number > parser->first_mode ? "1" : "0"));
}

/* A legend shows that an export wrote the file. Its coordinates and shapes only fill their places,
 * which other programs expect before any parameter. */
static pmg_status put_looks(pajek *parser, scanner *line) {
    static const char *const axes[] = {"x", "y", "z"};
    bool are_data = !parser->set->has_legend;
    span number;
    for (size_t i = 0; i < COUNT_OF(axes) && take_number(line, &number); i++) {
        TRY(are_data ? put(parser, axes[i], PMG_DOUBLE, number) : PMG_OK);
    }
    scanner ahead = *line;
    span shape = scan_word(&ahead);
    if (!span_among(shape, SHAPES)) {
        return PMG_OK;
    }
    *line = ahead;
    return are_data ? put(parser, "shape", PMG_STRING, shape) : PMG_OK;
}

static pmg_status put_vertex(pajek *parser, scanner *line) {
    uint64_t number = 0;
    TRY(read_index(scan_word(line), "vertex", 1, parser->vertices, &number));
    TRY(start_vertex(parser, number));
    word label;
    TRY(next_word(line, &label));
    TRY(decode(label, &parser->text, &label.text));
    TRY(label.text.bytes > 0 ? put(parser, "label", PMG_STRING, label.text) : PMG_OK);
    TRY(put_looks(parser, line));
    TRY(put_parameters(parser, line));
    return bytes_append(&parser->listed, &(uint32_t){(uint32_t)number}, sizeof(uint32_t));
}

static relation find_relation_numbered(const pajek *parser, uint64_t number) {
    const relation *known = (const relation *)parser->relations.data;
    for (size_t i = parser->relations.size / sizeof *known; i-- > 0;) {
        if (known[i].number == number) {
            return known[i];
        }
    }
    relation nameless = {.number = number};
    text_put_count(nameless.name, number);
    return nameless;
}

static pmg_status start_edge(pajek *parser, uint64_t source, uint64_t target, const relation *of) {
    bool mutual = parser->in == SECTION_EDGES || parser->in == SECTION_EDGESLIST ||
                  (parser->in == SECTION_MATRIX && parser->first_mode > 0);
    parser->item.sense = mutual ? SENSE_UNDIRECTED : SENSE_DIRECTED;
    TRY(put_number(parser, EDGE_SOURCE, source));
    TRY(put_number(parser, EDGE_TARGET, target));
    if (!of->name[0]) {
        return PMG_OK;
    }
    TRY(records_declare(parser->set, &(legend_entry){true, "relation", ROLE_TYPE, "", {0}}));
    return put(parser, "relation", PMG_STRING, span_of(of->name));
}

/* Reads the start of a line of edges, where a number and a colon may name its relation. */
static pmg_status read_source(const pajek *parser, scanner *line, relation *of, uint64_t *source) {
    span first = scan_word(line);
    uint64_t number = 0;
    *of = parser->of_section;
    if (first.at[first.bytes - 1] == ':' &&
        parse_count((span){first.at, first.bytes - 1}, &number)) {
        *of = find_relation_numbered(parser, number);
        first = scan_word(line);
    }
    return read_index(first, "source", 1, parser->vertices, source);
}

static pmg_status put_edge(pajek *parser, scanner *line) {
    relation of;
    uint64_t source = 0;
    uint64_t target = 0;
    TRY(read_source(parser, line, &of, &source));
    TRY(read_index(scan_word(line), "target", 1, parser->vertices, &target));
    TRY(start_edge(parser, source, target, &of));
    span weight;
    TRY(take_number(line, &weight) ? put(parser, "weight", PMG_DOUBLE, weight) : PMG_OK);
    return put_parameters(parser, line);
}

static pmg_status check_neighbours(const pajek *parser, scanner line) {
    uint64_t target = 0;
    while (!line_is_empty(line.at)) {
        TRY(read_index(scan_word(&line), "target", 1, parser->vertices, &target));
    }
    return PMG_OK;
}

static pmg_status read_neighbours(pajek *parser, scanner *line) {
    relation of;
    uint64_t source = 0;
    uint64_t target = 0;
    record whole_line = {.line = line->line};
    pmg_status status = read_source(parser, line, &of, &source);
    TRY(record_judge(parser->set, &whole_line, status ? status : check_neighbours(parser, *line)));
    while (!whole_line.refused && parse_count(scan_word(line), &target)) {
        record_start(parser->set, &parser->item, true, line->line);
        TRY(record_judge(parser->set, &parser->item, start_edge(parser, source, target, &of)));
        TRY(record_end(parser->set, &parser->item));
    }
    return PMG_OK;
}

/* With two modes, the rows are the vertices of the first and the columns those of the second. */
static uint64_t matrix_columns(const pajek *parser) {
    return parser->vertices - parser->first_mode;
}

static uint64_t matrix_cells(const pajek *parser) {
    return matrix_columns(parser) * (parser->first_mode ? parser->first_mode : parser->vertices);
}

/* A number's place is its meaning, so a bad one cannot be skipped. */
static pmg_status read_cells(pajek *parser, scanner *line) {
    for (span text; (text = scan_word(line)).bytes > 0; parser->cells++) {
        double weight = 0;
        if (parser->cells == matrix_cells(parser)) {
            return reader_fail(parser->file, line->line, PMG_INVALID,
                               "the matrix has more than its %" PRIu64 " values", parser->cells);
        }
        if (parse_real(text, MARK_POINT_OR_PLAIN_COMMA, &weight) == REAL_NONE) {
            return reader_fail(parser->file, line->line, PMG_INVALID,
                               "the matrix's value '%s' is not a number", SHOWN(text));
        }
        if (weight != 0) {
            uint64_t columns = matrix_columns(parser);
            record_start(parser->set, &parser->item, true, line->line);
            TRY(start_edge(parser, 1 + parser->cells / columns,
                           1 + parser->first_mode + parser->cells % columns, &parser->of_section));
            TRY(put(parser, "weight", PMG_DOUBLE, text));
            TRY(record_end(parser->set, &parser->item));
        }
    }
    return PMG_OK;
}

/* ---- Sections ---- */

static pmg_status end_section(const pajek *parser) {
    if (parser->in != SECTION_MATRIX || parser->cells == matrix_cells(parser)) {
        return PMG_OK;
    }
    return pmg_set_error(PMG_INVALID,
                         "the matrix ends after %" PRIu64 " of its %" PRIu64
                         " values; it may be cut off",
                         parser->cells, matrix_cells(parser));
}

static pmg_status read_sizes(pajek *parser, scanner *line) {
    parser->has_vertices = true;
    TRY(read_index(scan_word(line), "number of vertices", 0, PMG_MAX_ID, &parser->vertices));
    if (!line_is_silent(line->at)) {
        TRY(read_index(scan_word(line), "size of the first mode", 0, parser->vertices,
                       &parser->first_mode));
    }
    return expect_line_end(line);
}

/* A heading such as *Arcs :2 "likes" gives its edges a relation. */
static pmg_status read_relation(pajek *parser, scanner *line) {
    relation *made = &parser->of_section;
    *made = (relation){0};
    if (*skip_blanks(line->at) != ':') {
        uint64_t count = 0; /* which some programs add, and Pajek ignores */
        scanner ahead = *line;
        return expect_line_end(parse_count(scan_word(&ahead), &count) ? &ahead : line);
    }
    line->at = skip_blanks(line->at) + 1;
    TRY(read_index(scan_word(line), "number of the relation", 0, UINT64_MAX, &made->number));
    word name;
    TRY(next_word(line, &name));
    TRY(decode(name, &parser->text, &name.text));
    if (!name.text.at || name.text.bytes == 0) {
        *made = find_relation_numbered(parser, made->number);
        return PMG_OK;
    }
    if (parser->relations.size == PMG_MAX_COLUMNS * sizeof *made) {
        return pmg_set_error(PMG_LIMIT, "there are more relations than the limit of %u",
                             PMG_MAX_COLUMNS);
    }
    TRY(check_type(name.text));
    memcpy(made->name, name.text.at, name.text.bytes);
    return bytes_append(&parser->relations, made, sizeof *made);
}

static pmg_status start_section(pajek *parser, scanner *line) {
    TRY(end_section(parser));
    span name = scan_word(line);
    unsigned found = span_among(name, SECTION_NAMES);
    if (found == SECTION_NONE) {
        return pmg_set_error(PMG_INVALID, "'%s' is not a section of a Pajek network", SHOWN(name));
    }
    if (found == SECTION_VERTICES && parser->in == SECTION_OTHER) {
        return PMG_OK; /* a partition or a vector gives its own length so */
    }
    parser->in = found < SECTION_OTHER ? (section)found : SECTION_OTHER;
    parser->other_sections += parser->in == SECTION_OTHER;
    parser->cells = 0;
    if (parser->in <= SECTION_VERTICES && parser->has_vertices) {
        return pmg_set_error(PMG_INVALID,
                             "a second network starts here; put each in a file of its own");
    }
    if (parser->in == SECTION_NETWORK || parser->in == SECTION_OTHER) {
        return PMG_OK;
    }
    if (parser->in == SECTION_VERTICES) {
        return read_sizes(parser, line);
    }
    parser->has_arcs |= parser->in != SECTION_EDGES && parser->in != SECTION_EDGESLIST;
    parser->file->undirected = !parser->has_arcs;
    return parser->has_vertices
               ? read_relation(parser, line)
               : pmg_set_error(PMG_INVALID, "%s comes before *Vertices", SHOWN(name));
}

static pmg_status read_line(pajek *parser, scanner line) {
    record_set *set = parser->set;
    scan_past_mark(&line);
    line.at = skip_blanks(line.at);
    if (line_is_silent(line.at)) {
        span comment = span_after(scan_rest(&line), *line.at == '%');
        return reader_locate(parser->file, line.line, records_read_comment(set, comment));
    }
    if (*line.at == '*') {
        return reader_locate(parser->file, line.line, start_section(parser, &line));
    }
    switch (parser->in) {
    case SECTION_VERTICES:
    case SECTION_ARCS:
    case SECTION_EDGES:
        record_start(set, &parser->item, parser->in != SECTION_VERTICES, line.line);
        TRY(record_judge(set, &parser->item,
                         (parser->item.is_edge ? put_edge : put_vertex)(parser, &line)));
        return record_end(set, &parser->item);
    case SECTION_ARCSLIST:
    case SECTION_EDGESLIST:
        return read_neighbours(parser, &line);
    case SECTION_MATRIX:
        return read_cells(parser, &line);
    default:
        parser->stray_lines += parser->in != SECTION_OTHER;
        return PMG_OK;
    }
}

static pmg_status add_unlisted(pajek *parser, bool *is_listed) {
    const uint32_t *listed = (const uint32_t *)parser->listed.data;
    for (size_t i = 0; i < parser->listed.size / sizeof *listed; i++) {
        is_listed[listed[i]] = true;
    }
    for (uint64_t number = 1; number <= parser->vertices; number++) {
        if (!is_listed[number]) {
            record_start(parser->set, &parser->item, false, 0);
            TRY(start_vertex(parser, number));
            TRY(record_end(parser->set, &parser->item));
        }
    }
    return PMG_OK;
}

static pmg_status finish_network(pajek *parser) {
    reader *file = parser->file;
    TRY(reader_locate(file, file->line - 1, end_section(parser)));
    if (!parser->has_vertices) {
        return reader_fail(file, 0, PMG_INVALID,
                           "this is not a Pajek network: it has no *Vertices");
    }
    const record_list *lists = parser->set->lists;
    file->line = 0; /* the claim is the whole file's */
    TRY(reader_check_claim(file, parser->vertices, lists[false].kept + lists[true].kept, 1));
    reader_note_count(file, "lines before *Vertices, which were passed over", parser->stray_lines);
    reader_note_count(file, "partitions, vectors and such, which were left out",
                      parser->other_sections);
    bool *is_listed = pmg_alloc(parser->vertices + 1, sizeof *is_listed);
    pmg_status status = is_listed ? add_unlisted(parser, is_listed) : PMG_NO_MEMORY;
    pmg_free(is_listed);
    return status;
}

static pmg_status read_network(pajek *parser) {
    for (;;) {
        scanner lines;
        TRY(reader_lines(parser->file, &lines));
        if (lines.at == lines.end) {
            return finish_network(parser);
        }
        for (; lines.at < lines.end; scan_next_line(&lines)) {
            TRY(read_line(parser, lines));
        }
        reader_advance(parser->file, &lines);
        TRY(reader_progress(parser->file));
    }
}

static pmg_status parse_pajek(record_set *set) {
    pajek parser = {.set = set, .file = set->file};
    pmg_status status = read_network(&parser);
    bytes_free(&parser.listed);
    bytes_free(&parser.relations);
    bytes_free(&parser.item.values);
    bytes_free(&parser.name);
    bytes_free(&parser.text);
    return status;
}

pmg_status read_pajek(reader *file) {
    return read_records(file, parse_pajek);
}

/* Some files open with a few lines of prose. Further down, these words may be keys of edges. */
bool looks_like_pajek(scanner sample) {
    enum { MOST_PROSE_LINES = 20 };
    for (size_t i = 0; i < MOST_PROSE_LINES && scan_to_content(&sample); i++) {
        span first = scan_word(&sample);
        if (span_is(first, "*Vertices") && spells_integer(scan_word(&sample))) {
            return true;
        }
        if (i == 0 && *sample.at != '\t' && span_among(first, SECTION_NAMES)) {
            return true;
        }
        scan_next_line(&sample);
    }
    return false;
}
