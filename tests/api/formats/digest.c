#include "tests/api/formats/digest.h"

#include "api/formats/import/repeats.h"

/* Each kind of item has a hash of its own, since blocks interleave the kinds as they are cut. */
typedef struct sums {
    uint64_t edges;
    uint64_t vertices;
    uint64_t values;
    uint64_t labels;
} sums;

static void mix(uint64_t *hash, const void *data, size_t count) {
    for (size_t i = 0; i < count; i++) {
        uint8_t byte = 0;
        memcpy(&byte, (const char *)data + i, 1);
        *hash = (*hash + byte + 1) * 0x100000001B3u;
    }
}

static void mix_note(void *hash, const char *note) {
    mix(hash, note, strlen(note));
}

static void mix_values(intake *in, block *part, uint64_t *hash) {
    for (size_t at = 0; at < part->values.size;) {
        waiting_value given;
        at = values_read(&part->values, at, &given);
        property *column = &in->properties.items[given.property];
        const pmg_id *owners = column->of_edges ? part->sources : (pmg_id *)part->vertices.data;
        if (given.item >= (column->of_edges ? part->edge_count : block_vertex_count(part))) {
            abort();
        }
        pmg_value value;
        char digits[TEXT_NUMBER_BYTES];
        property_convert(column, property_type(column), &given, digits, &value,
                         &in->result.inexact_integers);
        if (value.type != 0) {
            if (value.type == PMG_STRING && !text_is_utf8(value.data, value.bytes)) {
                abort();
            }
            mix(hash, &owners[given.item], sizeof *owners);
            mix(hash, &value.integer, sizeof value.integer);
            mix(hash, &value.real, sizeof value.real);
            mix(hash, value.data, value.bytes);
        }
    }
}

static void mix_word(const intake *in, pmg_id word, uint64_t *hash) {
    if (word >= in->words.count) {
        abort();
    }
    char digits[20];
    span text = key_text(&in->words, word, digits);
    if (check_label(text) != PMG_OK) {
        abort();
    }
    mix(hash, text.at, text.bytes);
}

static void mix_labels(const intake *in, const block *part, uint64_t *hash) {
    const vertex_label *labels = (const vertex_label *)part->labels.data;
    for (size_t i = 0; i < part->labels.size / sizeof *labels; i++) {
        if (labels[i].item >= block_vertex_count(part)) {
            abort();
        }
        mix(hash, (const pmg_id *)part->vertices.data + labels[i].item, sizeof(pmg_id));
        mix_word(in, labels[i].word, hash);
    }
}

static void mix_block(intake *in, block *part, sums *all) {
    uint64_t bound = in->names == NAMING_KEYED ? in->keys.count : (uint64_t)PMG_MAX_ID + 1;
    if (part->identities.size > 0 &&
        part->identities.size != part->edge_count * sizeof(edge_identity)) {
        abort();
    }
    for (size_t i = 0; i < part->edge_count; i++) {
        double weight = block_edge_weight(part, i);
        uint64_t line = block_line(part, i);
        bool mutual = part->mutual_count > 0 && part->mutual[i];
        if (part->sources[i] >= bound || part->targets[i] >= bound) {
            abort();
        }
        mix(&all->edges, &part->sources[i], sizeof(pmg_id));
        mix(&all->edges, &part->targets[i], sizeof(pmg_id));
        mix(&all->edges, &weight, sizeof weight);
        mix(&all->edges, &line, sizeof line);
        mix(&all->edges, &mutual, sizeof mutual);
        edge_identity identity = block_identity(part, i);
        mix(&all->edges, &identity.serial, sizeof identity.serial);
        mix(&all->edges, &identity.has_serial, sizeof identity.has_serial);
        if (identity.type != NO_WORD) {
            mix_word(in, identity.type, &all->edges);
        }
    }
    mix(&all->vertices, part->vertices.data, part->vertices.size);
    mix_values(in, part, &all->values);
    mix_labels(in, part, &all->labels);
}

static pmg_status mix_repeats(intake *in, digest *sum) {
    repeats found = {0};
    in->result.directed = in->saw_directed;
    pmg_status status = repeats_find(in, &found);
    const uint64_t counts[] = {found.copies, found.merged, found.omitted, found.differing};
    mix(&sum->content, counts, sizeof counts);
    mix(&sum->content, found.verdicts, found.verdicts ? in->edge_count * found.stride : 0);
    pmg_free(found.verdicts);
    return status;
}

static pmg_status mix_intake(intake *in, digest *sum) {
    block part = {0};
    sums all = {0};
    block_walk walk = {&in->blocks, .most_blocks = 1};
    pmg_status status;
    while ((status = block_walk_next(&walk, &in->options.progress, "")) == PMG_OK &&
           (status = block_restore(&part, &in->blocks, walk.round)) == PMG_OK) {
        mix_block(in, &part, &all);
        sum->edges += part.edge_count;
    }
    status = status == PMG_DONE ? PMG_OK : status;
    block_walk_free(&walk);
    block_free(&part);
    mix(&sum->content, &all, sizeof all);
    pmg_id *order = NULL;
    if (status == PMG_OK) {
        status = key_table_order(&in->keys, &order);
    }
    for (size_t i = 0; status == PMG_OK && i < in->keys.count; i++) {
        char digits[20];
        span key = key_text(&in->keys, order[i], digits);
        mix(&sum->content, key.at, key.bytes);
    }
    pmg_free(order);
    return status;
}

/* Which of two notes comes first may depend on how far the reader has looked ahead. */
static void add_note(void *total, const char *note) {
    uint64_t hash = 0;
    mix_note(&hash, note);
    *(uint64_t *)total += hash;
}

digest digest_of_import(const char *path, pmg_import_options options, reading_way way) {
    digest sum = {0};
    options.size = sizeof options;
    options.notes = (pmg_notes){add_note, &sum.words};
    pmg_set_threads(way.threads);
    intake in;
    sum.status = intake_init(&in, &options, "/tmp");
    in.plain = way.plain;
    in.window_bytes = way.window_bytes ? way.window_bytes : in.window_bytes;
    if (sum.status == PMG_OK) {
        sum.status = intake_read(&in, &path, 1);
    }
    if (sum.status == PMG_OK) {
        sum.status = mix_repeats(&in, &sum);
    }
    if (sum.status == PMG_OK) {
        sum.status = mix_intake(&in, &sum);
        sum.skipped = in.result.rows_skipped;
    } else {
        sum.words = 0;
        mix_note(&sum.words, pmg_error_message());
    }
    intake_free(&in);
    pmg_set_threads(0);
    return sum;
}
