#include "api/formats/import/block.h"

#include "api/formats/import/list_text.h"
#include "api/formats/text/message.h"
#include "api/formats/text/times.h"

enum { PREFETCH_AHEAD = 16 };

void block_free(block *part) {
    pmg_free(part->sources);
    pmg_free(part->targets);
    pmg_free(part->weights);
    pmg_free(part->mutual);
    bytes_free(&part->vertices);
    bytes_free(&part->values);
    bytes_free(&part->unknown);
    bytes_free(&part->identities);
    bytes_free(&part->labels);
    bytes_free(&part->lines);
    bytes_free(&part->unknown_words);
}

void block_clear(block *part) {
    part->edge_count = part->mutual_count = part->lookup_count = 0;
    part->vertices.size = part->values.size = part->unknown.size = 0;
    part->identities.size = part->labels.size = part->unknown_words.size = 0;
    part->lines.size = part->weights_given = part->value_count = 0;
    part->weighted = false;
    memset(part->tally, 0, sizeof part->tally);
}

pmg_status block_key(const block *part, span text, const char *role, key_ref *key) {
    if (text.bytes == 0) {
        return pmg_set_error(PMG_INVALID, "the %s is empty", role);
    }
    if (text.bytes > PMG_MAX_KEY_BYTES) {
        return pmg_set_error(PMG_LIMIT, "the %s has %zu bytes, and the limit of a key is %u", role,
                             text.bytes, PMG_MAX_KEY_BYTES);
    }
    if (part->keys) {
        *key = key_of_text(part->keys, text);
        return PMG_OK;
    }
    uint64_t id = 0;
    if (!parse_count(text, &id) || id > PMG_MAX_ID || (text.at[0] == '0' && text.bytes > 1)) {
        return pmg_set_error(PMG_INVALID,
                             "the %s '%s' is not an id from 0 to %u in plain decimal, as a "
                             "numbered store needs; a keyed store takes any text",
                             role, SHOWN(text), PMG_MAX_ID);
    }
    *key = key_of_number(id);
    return PMG_OK;
}

pmg_status block_weight(block *part, span text, decimal_mark mark, double *weight) {
    real_kind kind = parse_declared_real(text, mark, weight);
    if (text.bytes == 0) {
        return pmg_set_error(PMG_INVALID, "the weight is missing");
    }
    if (kind == REAL_NONE && spells_thousands(text)) {
        return pmg_set_error(PMG_INVALID,
                             "the weight '%s' may be a fraction or be grouped in thousands; write "
                             "it without grouping, and with the file's usual decimal mark",
                             SHOWN(text));
    }
    if (kind == REAL_NONE) {
        return pmg_set_error(PMG_INVALID, "the weight '%s' is not a number that a double can hold",
                             SHOWN(text));
    }
    if (isnan(*weight)) {
        return pmg_set_error(PMG_INVALID, "the weight is NaN, which a store does not hold");
    }
    part->tally[TALLY_INEXACT] += kind == REAL_ROUNDED_INTEGER;
    return PMG_OK;
}

/* Returns the array as it was if it cannot grow, and says so in `status`. */
static void *grown(void *array, size_t count, size_t item_bytes, pmg_status *status) {
    void *larger = pmg_realloc(array, count, item_bytes);
    if (!larger) {
        *status = PMG_NO_MEMORY;
    }
    return larger ? larger : array;
}

pmg_status block_reserve(block *part, size_t edges) {
    if (edges <= part->edge_capacity) {
        return PMG_OK;
    }
    pmg_status status = PMG_OK;
    part->sources = grown(part->sources, edges, sizeof *part->sources, &status);
    part->targets = grown(part->targets, edges, sizeof *part->targets, &status);
    part->weights = grown(part->weights, edges, sizeof *part->weights, &status);
    part->mutual = grown(part->mutual, edges, sizeof *part->mutual, &status);
    if (status == PMG_OK) {
        part->edge_capacity = edges;
    }
    return status;
}

static void prefetch_texts(const block *part) {
    pmg_id suggested[BLOCK_LOOKUPS];
    size_t count = part->lookup_count;
    for (size_t i = 0; i < count; i++) {
        suggested[i] = key_prefetch_entry(part->keys, part->lookups[i].key.tag);
    }
    for (size_t i = 0; i < count; i++) {
        key_prefetch_text(part->keys, suggested[i]);
    }
}

pmg_status block_look_up(block *part) {
    size_t count = part->lookup_count;
    if (count > 0 && part->keys->has_hashed) {
        prefetch_texts(part);
    }
    part->lookup_count = 0;
    for (const key_use *use = part->lookups; use < part->lookups + count; use++) {
        pmg_id id = key_find(part->keys, &use->key);
        *block_id_of(part, use) = id;
        if (id == PMG_NO_ID) {
            TRY(bytes_append(&part->unknown, use, sizeof *use));
        }
    }
    return PMG_OK;
}

pmg_status block_mark_lines(block *part, uint64_t line, uint64_t step) {
    for (; part->lines.size / sizeof line < part->edge_count; line += step) {
        TRY(bytes_append(&part->lines, &line, sizeof line));
    }
    return PMG_OK;
}

pmg_status block_add_vertex(block *part, key_ref vertex) {
    pmg_id id = (pmg_id)vertex.tag;
    TRY(bytes_append(&part->vertices, &id, sizeof id));
    return part->keys ? block_use_key(part, vertex, PLACE_VERTEX, block_vertex_count(part) - 1)
                      : PMG_OK;
}

pmg_status block_add_value(block *part, size_t item, uint32_t property_index, span text) {
    part->value_count++;
    return values_add_text(&part->values, item, property_index, text);
}

pmg_status block_add_checked(block *part, size_t item, const property_list *list, uint32_t index,
                             span text, decimal_mark mark) {
    value_kind kind = list->items[index].declared;
    if (kind.type == PMG_TIMESTAMP) {
        int64_t unused = 0;
        part->tally[TALLY_ROUNDED_TIMES] += parse_time(text, &unused) == TIME_ROUNDED;
    }
    if (kind.type != PMG_LIST) {
        return block_add_value(part, item, index, text);
    }
    pmg_value made;
    TRY(list_from_text(text, kind.item, list->items[index].separator, mark, &made));
    pmg_status status = block_add_value(part, item, index, (span){made.data, made.bytes});
    pmg_list_free(&made);
    return status;
}

static pmg_id *word_of(const block *part, const key_use *use) {
    return use->place == PLACE_TYPE ? &((edge_identity *)part->identities.data)[use->index].type
                                    : &((vertex_label *)part->labels.data)[use->index].word;
}

/* Words are few and stay in the cache, so each is looked up at once. */
static pmg_status use_word(block *part, span text, id_place place, size_t index) {
    key_use use = {key_of_text(part->words, text), place, (uint32_t)index};
    pmg_id *word = word_of(part, &use);
    *word = key_find(part->words, &use.key);
    return *word == NO_WORD ? bytes_append(&part->unknown_words, &use, sizeof use) : PMG_OK;
}

pmg_status block_identify(block *part, span type, const uint64_t *serial) {
    edge_identity identity = {serial ? *serial : 0, NO_WORD, serial != NULL};
    size_t index = part->identities.size / sizeof identity;
    TRY(bytes_append(&part->identities, &identity, sizeof identity));
    return type.bytes > 0 ? use_word(part, type, PLACE_TYPE, index) : PMG_OK;
}

pmg_status block_add_label(block *part, span label) {
    vertex_label added = {(uint32_t)block_vertex_count(part) - 1, NO_WORD};
    size_t index = part->labels.size / sizeof added;
    TRY(bytes_append(&part->labels, &added, sizeof added));
    return use_word(part, label, PLACE_LABEL, index);
}

pmg_status block_add_labels(block *part, span list, char separator) {
    for (span label; next_label(&list, separator, &label);) {
        TRY(block_add_label(part, label));
    }
    return PMG_OK;
}

static pmg_status settle_words(block *part) {
    const key_use *uses = (const key_use *)part->unknown_words.data;
    size_t count = part->unknown_words.size / sizeof *uses;
    part->unknown_words.size = 0;
    for (size_t i = 0; i < count; i++) {
        TRY(key_intern(part->words, &uses[i].key, word_of(part, &uses[i])));
    }
    return PMG_OK;
}

pmg_status block_settle(block *part) {
    TRY(settle_words(part));
    TRY(block_look_up(part));
    const key_use *uses = (const key_use *)part->unknown.data;
    size_t count = part->unknown.size / sizeof *uses;
    part->unknown.size = 0;
    for (size_t i = 0; i < count; i++) {
        if (i + PREFETCH_AHEAD < count) {
            key_prefetch(part->keys, uses[i + PREFETCH_AHEAD].key.tag);
        }
        TRY(key_intern(part->keys, &uses[i].key, block_id_of(part, &uses[i])));
    }
    return PMG_OK;
}
