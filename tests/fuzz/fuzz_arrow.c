/* A table of Arrow arrays of any types goes into a new store, which must then be sound.
 *
 * Arrow's interface does not give the sizes of buffers, so a reader has to trust those. Here each
 * has exactly the size that its array calls for, and the sanitizer sees any read beyond it. All
 * else may be wrong: offsets, indexes, codes, the lengths of children, and the bytes of strings. */
#include "api/formats/text/bytes.h"
#include "pmagraph/arrow.h"
#include "pmagraph/verify.h"
#include "tests/fuzz/support.h"

#include <stdlib.h>

enum { MOST_COLUMNS = 5, MOST_ROWS = 12, MOST_DEPTH = 3, MOST_BLOCKS = 2048, VIEW_DATA_BYTES = 32 };

/* `widths` are the bytes that an item takes in each buffer after that of the nulls. */
typedef struct shape {
    const char *format;
    size_t widths[2];
    int children;
} shape;

static const shape SHAPES[] = {
    {"u", {4}, 0},         {"i", {4}, 0},           {"g", {8}, 0},       {"n", {0}, 0},
    {"b", {1}, 0},         {"c", {1}, 0},           {"S", {2}, 0},       {"l", {8}, 0},
    {"L", {8}, 0},         {"e", {2}, 0},           {"f", {4}, 0},       {"d:9,2", {16}, 0},
    {"d:9,-3,32", {4}, 0}, {"d:70,5,256", {32}, 0}, {"tdD", {4}, 0},     {"tss:", {8}, 0},
    {"tsn:UTC", {8}, 0},   {"tDs", {8}, 0},         {"U", {8}, 0},       {"z", {4}, 0},
    {"vu", {16}, 0},       {"vz", {16}, 0},         {"w:3", {3}, 0},     {"+l", {4}, 1},
    {"+L", {8}, 1},        {"+vl", {4, 4}, 1},      {"+vL", {8, 8}, 1},  {"+w:2", {0}, 1},
    {"+r", {0}, 2},        {"+us:0,1", {0}, 2},     {"+ud:1,2", {4}, 2}, {"+s", {0}, 1}};

static const char *const NAMES[] = {"source", "target", "key", "weight", "type",
                                    "serial", "labels", "p",   "q",      ""};

typedef struct column {
    struct ArrowSchema schema;
    struct ArrowArray array;
    const void *buffers[4];
    struct ArrowSchema *schemas[MOST_COLUMNS];
    struct ArrowArray *arrays[MOST_COLUMNS];
} column;

static void *blocks[MOST_BLOCKS];
static size_t block_count;

static void *take_memory(size_t bytes) {
    REQUIRE(block_count < MOST_BLOCKS);
    return blocks[block_count++] = calloc(1, bytes);
}

/* The items count up from 0, which suits offsets, indexes and keys, until the input edits some. */
static uint8_t *make_buffer(fuzz_input *input, size_t count, size_t width) {
    uint8_t *bytes = take_memory(count * width);
    for (size_t i = 0; i < count; i++) {
        bytes[i * width] = (uint8_t)i;
    }
    size_t edited = (size_t)fuzz_take(input, 1) % 32;
    fuzz_input edits = {input->data, edited < input->size ? edited : input->size};
    *input = (fuzz_input){input->data + edits.size, input->size - edits.size};
    fuzz_edit(&edits, bytes, count * width);
    return bytes;
}

static const void *make_letters(fuzz_input *input, size_t count) {
    uint8_t *letters = make_buffer(input, count, 1);
    for (size_t i = 0; i < count; i++) {
        letters[i] ^= 'a';
    }
    return letters;
}

/* The last offset says how long the texts' buffer is, so that one is kept small. */
static void add_texts(fuzz_input *input, column *self, size_t items, size_t width) {
    uint8_t *last = (uint8_t *)self->buffers[1] + items * width;
    memset(last + 1, 0, width - 1);
    self->buffers[self->array.n_buffers++] = make_letters(input, *last);
}

static void add_buffers(fuzz_input *input, column *self, const shape *kind) {
    static const int64_t view_sizes[] = {VIEW_DATA_BYTES};
    const char *format = kind->format;
    size_t items = (size_t)(self->array.offset + self->array.length);
    bool is_union = strncmp(format, "+u", 2) == 0, has_texts = strchr("uUzZ", format[0]);
    bool has_offsets = has_texts || strcmp(format, "+l") == 0 || strcmp(format, "+L") == 0;
    int64_t *count = &self->array.n_buffers;
    if (is_union || fuzz_take(input, 1) % 4 == 1) { /* its codes, or else its nulls */
        self->buffers[0] = make_buffer(input, is_union ? items : (items + 7) / 8, 1);
    }
    *count = 1;
    for (size_t i = 0; i < 2 && kind->widths[i] > 0; i++) {
        size_t length = format[0] == 'b' ? (items + 7) / 8 : items + has_offsets;
        self->buffers[(*count)++] = make_buffer(input, length, kind->widths[i]);
    }
    if (has_texts) {
        add_texts(input, self, items, kind->widths[0]);
    } else if (format[0] == 'v') {
        self->buffers[(*count)++] = make_letters(input, VIEW_DATA_BYTES);
        self->buffers[(*count)++] = view_sizes;
    }
}

static column *make_node(const char *format, int64_t length) {
    column *self = take_memory(sizeof *self);
    self->schema = (struct ArrowSchema){format, .name = "", .children = self->schemas};
    self->array = (struct ArrowArray){length, .null_count = -1, .buffers = self->buffers,
                                      .children = self->arrays};
    return self;
}

static void add_child(column *parent, column *child) {
    parent->schemas[parent->schema.n_children++] = &child->schema;
    parent->arrays[parent->array.n_children++] = &child->array;
}

static column *make_column(fuzz_input *input, int64_t length, int depth) {
    const shape *kind = &SHAPES[fuzz_take(input, 1) % COUNT_OF(SHAPES)];
    kind = depth == MOST_DEPTH && kind->children > 0 ? SHAPES : kind;
    uint64_t choices = fuzz_take(input, 1);
    column *self = make_node(kind->format, length);
    self->array.offset = (int64_t)(choices % 4);
    add_buffers(input, self, kind);
    for (int i = 0; i < kind->children; i++) {
        add_child(self, make_column(input, 30 - (int64_t)fuzz_take(input, 1) % 31, depth + 1));
    }
    if (choices / 4 % 8 == 1 && depth < MOST_DEPTH) {
        column *values = make_column(input, 20 - (int64_t)fuzz_take(input, 1) % 21, depth + 1);
        self->schema.dictionary = &values->schema;
        self->array.dictionary = &values->array;
    }
    return self;
}

/* ---- A stream of one batch ---- */

typedef struct source {
    const column *table;
    bool has_ended;
} source;

static void release_schema(struct ArrowSchema *schema) {
    schema->release = NULL;
}

static void release_array(struct ArrowArray *array) {
    array->release = NULL;
}

static void release_stream(struct ArrowArrayStream *stream) {
    stream->release = NULL;
}

static int get_schema(struct ArrowArrayStream *stream, struct ArrowSchema *schema) {
    *schema = ((source *)stream->private_data)->table->schema;
    schema->release = release_schema;
    return 0;
}

static int get_next(struct ArrowArrayStream *stream, struct ArrowArray *batch) {
    source *self = stream->private_data;
    *batch = self->table->array;
    batch->release = self->has_ended ? NULL : release_array;
    self->has_ended = true;
    return 0;
}

static const char *get_last_error(struct ArrowArrayStream *stream) {
    (void)stream;
    return NULL;
}

static bool was_taken(pmg_status status) {
    REQUIRE(status == PMG_OK || status == PMG_INVALID || status == PMG_LIMIT);
    return status == PMG_OK;
}

static bool has_column(const column *table, const char *name) {
    for (int64_t i = 0; i < table->schema.n_children; i++) {
        if (strcmp(table->schemas[i]->name, name) == 0) {
            return true;
        }
    }
    return false;
}

static bool import(const column *table, uint64_t choices, bool dry_run) {
    source batches = {table, false};
    struct ArrowArrayStream stream = {get_schema, get_next, get_last_error, release_stream,
                                      &batches};
    pmg_arrow_input input = {sizeof input, &stream, .of_vertices = choices & 1};
    pmg_arrow_options options = {.size = sizeof options,
                                 .type = has_column(table, "type") ? "type" : NULL,
                                 .serial = has_column(table, "serial") ? "serial" : NULL,
                                 .labels = has_column(table, "labels") ? "labels" : NULL,
                                 .duplicates = (pmg_duplicates)(choices >> 1 & 3),
                                 .keep_duplicates = choices & 8,
                                 .round = choices & 16,
                                 .undirected = choices & 32,
                                 .numbered = choices & 64,
                                 .dry_run = dry_run};
    pmg_import_result result = {.size = sizeof result};
    bool is_taken = was_taken(pmg_import_arrow(fuzz_path("store"), &input, 1, &options, &result));
    pmg_import_preview_free(result.preview);
    return is_taken;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    fuzz_input input = {data, size};
    uint64_t choices = fuzz_take(&input, 1), extent = fuzz_take(&input, 1);
    column *table = make_node("+s", MOST_ROWS - (int64_t)(extent / 4 % (MOST_ROWS + 1)));
    table->array.n_buffers = 1;
    pmg_set_threads(1);
    for (size_t i = 0; i < 2 + extent % 4; i++) {
        const char *name = NAMES[(i + fuzz_take(&input, 1)) % COUNT_OF(NAMES)];
        column *made = make_column(&input, table->array.length, 0);
        pmg_value *values;
        made->schema.name = name;
        add_child(table, made);
        was_taken(pmg_arrow_values(&made->schema, &made->array, name, 0, &values));
        pmg_free(values);
    }
    bool passes_dry_run = import(table, choices, true);
    if (import(table, choices, false)) {
        REQUIRE(passes_dry_run);
        REQUIRE_OK(pmg_verify(fuzz_path("store"), NULL, NULL));
    }
    (void)os_remove_tree(NULL, fuzz_path("store"));
    while (block_count > 0) {
        free(blocks[--block_count]);
    }
    return 0;
}
