#include "api/formats/import/saved_blocks.h"

#include "api/formats/text/message.h"

enum { EDGE_ARRAYS = 4, ARRAYS = 9 };

typedef struct block_array {
    void *data;
    size_t bytes;
} block_array;

/* The arrays that are saved, in their order. The first EDGE_ARRAYS tell the edges apart. */
static void list_arrays(const block *part, const block_header *header, block_array arrays[ARRAYS]) {
    bool is_partly_mutual = header->mutual_count > 0 && header->mutual_count < header->edges;
    block_array all[ARRAYS] = {
        {part->sources, header->edges * sizeof(pmg_id)},
        {part->targets, header->edges * sizeof(pmg_id)},
        {part->mutual, is_partly_mutual ? header->edges : 0},
        {part->identities.data, header->identity_bytes},
        {part->weights, header->weighted ? header->edges * sizeof(double) : 0},
        {part->lines.data, header->line_bytes},
        {part->vertices.data, header->vertex_bytes},
        {part->labels.data, header->label_bytes},
        {part->values.data, header->value_bytes}};
    memcpy(arrays, all, sizeof all);
}

static uint64_t array_bytes(const block_header *header) {
    static const block none;
    block_array arrays[ARRAYS];
    list_arrays(&none, header, arrays);
    uint64_t bytes = 0;
    for (size_t i = 0; i < ARRAYS; i++) {
        bytes += arrays[i].bytes;
    }
    return bytes;
}

static block_header header_of(const block *part) {
    size_t given = part->weights_given;
    return (block_header){.file = part->file,
                          .edges = part->edge_count,
                          .mutual_count = part->mutual_count,
                          .weighted = part->weighted || (given > 0 && given < part->edge_count),
                          .weights_given = given,
                          .identity_bytes = part->identities.size,
                          .line_bytes = part->lines.size,
                          .vertex_bytes = part->vertices.size,
                          .label_bytes = part->labels.size,
                          .value_bytes = part->values.size,
                          .value_count = part->value_count};
}

pmg_status block_claim(block *part, stash *blocks) {
    if (part->edge_count == 0 && part->vertices.size == 0) {
        return PMG_OK;
    }
    block_header header = header_of(part);
    TRY(stash_claim(blocks, sizeof header + array_bytes(&header), &part->claimed_place));
    part->has_claim = true;
    return PMG_OK;
}

pmg_status block_save(block *part, const stash *blocks) {
    if (!part->has_claim) {
        return PMG_OK;
    }
    part->has_claim = false;
    block_header header = header_of(part);
    block_array arrays[ARRAYS];
    list_arrays(part, &header, arrays);
    uint64_t place = part->claimed_place;
    TRY(stash_put(blocks, &place, &header, sizeof header));
    for (size_t i = 0; i < ARRAYS; i++) {
        TRY(stash_put(blocks, &place, arrays[i].data, arrays[i].bytes));
    }
    return PMG_OK;
}

/* ---- Reading them back ---- */

pmg_status block_walk_next(block_walk *walk, const pmg_progress *progress, const char *stage) {
    uint64_t end = walk->blocks->size;
    if (walk->place == end) {
        return PMG_DONE;
    }
    TRY(progress_tell(progress, stage, walk->place, end));
    if (!walk->round && !(walk->round = pmg_alloc(walk->most_blocks, sizeof *walk->round))) {
        return PMG_NO_MEMORY;
    }
    uint64_t bytes = 0;
    walk->count = 0;
    do {
        saved_block *next = &walk->round[walk->count++];
        TRY(stash_get(walk->blocks, &walk->place, &next->header, sizeof next->header));
        next->place = walk->place;
        next->edges_before = walk->edges;
        walk->place += array_bytes(&next->header);
        walk->edges += next->header.edges;
        /* Whoever walks makes a word or two of each edge. */
        bytes += walk->place - next->place + next->header.edges * 2 * sizeof(uint64_t) +
                 next->header.value_count * walk->value_bytes;
    } while (walk->count < walk->most_blocks && bytes < walk->round_bytes && walk->place < end);
    return PMG_OK;
}

void block_walk_free(block_walk *walk) {
    pmg_free(walk->round);
}

static pmg_status resize(byte_array *array, size_t bytes, size_t slack) {
    TRY(bytes_reserve(array, bytes + slack));
    array->size = bytes;
    return PMG_OK;
}

static pmg_status restore(block *part, const stash *blocks, const saved_block *saved, bool whole) {
    const block_header *header = &saved->header;
    block_clear(part);
    TRY(block_reserve(part, header->edges));
    TRY(resize(&part->identities, header->identity_bytes, 0));
    part->file = (uint32_t)header->file;
    part->edge_count = header->edges;
    part->mutual_count = header->mutual_count;
    if (header->mutual_count > 0 && header->mutual_count == header->edges) {
        memset(part->mutual, true, header->edges);
    }
    if (whole) {
        part->weighted = header->weighted;
        part->weights_given = header->weights_given;
        part->value_count = header->value_count;
        TRY(resize(&part->lines, header->line_bytes, 0));
        TRY(resize(&part->vertices, header->vertex_bytes, 0));
        TRY(resize(&part->labels, header->label_bytes, 0));
        TRY(resize(&part->values, header->value_bytes, VALUES_SLACK));
    }
    block_array arrays[ARRAYS];
    list_arrays(part, header, arrays);
    uint64_t place = saved->place;
    for (size_t i = 0; i < (whole ? ARRAYS : EDGE_ARRAYS); i++) {
        TRY(stash_get(blocks, &place, arrays[i].data, arrays[i].bytes));
    }
    return PMG_OK;
}

pmg_status block_restore(block *part, const stash *blocks, const saved_block *saved) {
    return restore(part, blocks, saved, true);
}

pmg_status block_restore_edges(block *part, const stash *blocks, const saved_block *saved) {
    return restore(part, blocks, saved, false);
}
