#include "snapshot/resolve/batch.h"

#include <math.h>

enum {
    VARINT_MOST = 5,
    FIXED_BYTES_MOST = 80 /* what a change and a new section can take, strings apart */
};

static section_header last_section(const pmg_batch *batch) {
    section_header header = {0};
    if (batch->size > 0) {
        memcpy(&header, batch->bytes + batch->last_section, sizeof header);
    }
    return header;
}

static inline void put_bytes(pmg_batch *batch, const void *bytes, size_t size) {
    memcpy(batch->bytes + batch->size, bytes, size);
    batch->size += size;
}

static inline void put_varint(pmg_batch *batch, size_t value) {
    for (; value >= 0x80; value >>= 7) {
        batch->bytes[batch->size++] = (uint8_t)(value | 0x80);
    }
    batch->bytes[batch->size++] = (uint8_t)value;
}

static pmg_status make_room(pmg_batch *batch, size_t changes, size_t bytes) {
    TRY(batch_check_count(batch, changes));
    return batch->size + bytes <= batch->capacity
               ? PMG_OK
               : os_reserve(&batch->bytes, &batch->capacity, batch->size + bytes, 1);
}

/* Counts changes into the last section or a new one, and gives its flags. A weighted section also
 * takes weights of 1, so that mixed weights do not make a section each. */
static unsigned count_changes(pmg_batch *batch, pmg_change_kind kind, unsigned flags,
                              size_t count) {
    section_header header = last_section(batch);
    if (header.kind != kind ||
        (header.flags != flags && header.flags != (flags | SECTION_WEIGHTED))) {
        header = (section_header){.kind = (uint8_t)kind, .flags = (uint8_t)flags};
        batch->last_section = batch->size;
        batch->size += sizeof header;
    }
    header.count += (uint32_t)count;
    batch->count += count;
    memcpy(batch->bytes + batch->last_section, &header, sizeof header);
    return header.flags;
}

static pmg_status check_id(pmg_id id) {
    return id <= PMG_MAX_ID
               ? PMG_OK
               : pmg_set_error(PMG_LIMIT, "the id %u is past the limit of %u", id, PMG_MAX_ID);
}

static inline pmg_status check_name(const pmg_name *name, size_t *bytes, unsigned *flags) {
    if (!name->key) {
        return check_id(name->id);
    }
    *bytes += name->key_bytes;
    *flags |= SECTION_NAMED;
    return name->key_bytes - 1 < PMG_MAX_KEY_BYTES ? PMG_OK : vertex_key_check(name->key_bytes);
}

static inline void put_name(pmg_batch *batch, const pmg_name *name, unsigned flags) {
    if (flags & SECTION_NAMED) {
        put_varint(batch, name->key ? name->key_bytes : 0);
    }
    if (name->key) {
        put_bytes(batch, name->key, name->key_bytes);
        batch->has_keys = true;
    } else {
        put_bytes(batch, &name->id, sizeof name->id);
        batch->has_ids = true;
    }
}

static inline void put_word(pmg_batch *batch, const char *word) {
    word = word ? word : "";
    size_t length = strlen(word);
    batch->bytes[batch->size++] = (uint8_t)length;
    put_bytes(batch, word, length + 1);
}

static pmg_status check_qualifiers(const pmg_change *change, const change_traits *traits) {
    TRY(traits->has_type ? edge_type_check(change->type) : PMG_OK);
    if (traits->has_label && (names_a_vertex(traits) || (change->label && change->label[0]))) {
        TRY(label_check(change->label));
    }
    if (traits->has_serial && (unsigned)change->rule > PMG_SERIAL_LAST) {
        return pmg_set_error(PMG_INVALID, "%d is not a rule for a serial", (int)change->rule);
    }
    if (traits->has_serial && change->rule == PMG_SERIAL_NEXT && !traits->has_weight) {
        return pmg_set_error(PMG_INVALID, "only an edge that is added can take the next serial");
    }
    return PMG_OK;
}

static void put_qualifiers(pmg_batch *batch, const pmg_change *change,
                           const change_traits *traits) {
    if (traits->has_type) {
        put_word(batch, change->type);
    }
    if (traits->has_serial) {
        bool is_given = change->rule == PMG_SERIAL_GIVEN;
        put_bytes(batch, &(uint64_t){is_given ? change->serial : 0}, sizeof(uint64_t));
        batch->bytes[batch->size++] = (uint8_t)change->rule;
        batch->has_rules |= !is_given;
    }
    if (traits->has_label) {
        put_word(batch, change->label);
    }
    if (traits->has_unique) {
        batch->bytes[batch->size++] = change->unique;
    }
}

static pmg_status check_change(const pmg_change *change, const change_traits *traits, size_t *bytes,
                               unsigned *flags) {
    if (change->edge_type != 0) {
        return pmg_set_error(PMG_INVALID, "edge_type must be 0; a type is given by its name");
    }
    if (is_qualified(traits)) {
        TRY(check_qualifiers(change, traits));
        *bytes += PMG_MAX_PROPERTY_NAME_BYTES;
    }
    if (names_a_vertex(traits)) {
        TRY(check_name(&change->source, bytes, flags));
    }
    if (traits->has_target) {
        TRY(check_name(&change->target, bytes, flags));
    }
    if (traits->has_weight && change->weight != 1) {
        *flags |= SECTION_WEIGHTED;
        if (isnan(change->weight)) {
            return pmg_set_error(PMG_INVALID, "an edge's weight cannot be NaN");
        }
    }
    if (traits->has_property) {
        TRY(property_name_check(change->property));
        *bytes += PMG_MAX_PROPERTY_NAME_BYTES;
    }
    if (traits->has_value) {
        TRY(property_value_check(&change->value));
        *bytes += property_value_bytes(&change->value);
    }
    return PMG_OK;
}

pmg_status batch_append(pmg_batch *batch, const pmg_change *change) {
    if (!is_change_kind(change->kind)) {
        return pmg_set_error(PMG_INVALID, "%d is not a kind of change", (int)change->kind);
    }
    const change_traits *traits = traits_of(change->kind);
    size_t bytes = FIXED_BYTES_MOST;
    unsigned flags = 0;
    TRY(check_change(change, traits, &bytes, &flags));
    TRY(make_room(batch, 1, bytes));
    flags = count_changes(batch, change->kind, flags, 1);
    if (names_a_vertex(traits)) {
        put_name(batch, &change->source, flags);
    }
    if (traits->has_target) {
        put_name(batch, &change->target, flags);
    }
    if (is_qualified(traits)) {
        put_qualifiers(batch, change, traits);
    }
    if (flags & SECTION_WEIGHTED) {
        put_bytes(batch, &change->weight, sizeof change->weight);
    }
    if (traits->has_property) {
        put_word(batch, change->property);
    }
    if (traits->has_value) {
        size_t size = property_value_bytes(&change->value);
        put_varint(batch, size);
        property_value_encode(&change->value, batch->bytes + batch->size);
        batch->size += size;
    }
    return PMG_OK;
}

pmg_status batch_append_edges(pmg_batch *batch, pmg_change_kind kind, const pmg_id *sources,
                              const pmg_id *targets, const double *weights, size_t count) {
    ASSERT(traits_of(kind)->subject == SUBJECT_EDGE);
    TRY(make_room(batch, count, 0));
    section_header last = last_section(batch);
    if (weights || (last.kind == kind && last.flags == SECTION_WEIGHTED)) {
        pmg_change change = {.kind = kind};
        for (size_t i = 0; i < count; i++) {
            change.source.id = sources[i];
            change.target.id = targets[i];
            change.weight = weights ? weights[i] : 1;
            TRY(batch_append(batch, &change));
        }
        return PMG_OK;
    }
    if (count == 0) {
        return PMG_OK;
    }
    TRY(make_room(batch, count, sizeof last + count * 2 * sizeof(pmg_id)));
    count_changes(batch, kind, 0, count);
    uint8_t *pairs = batch->bytes + batch->size;
    pmg_id highest = 0;
    for (size_t i = 0; i < count; i++) {
        uint64_t pair = (uint64_t)targets[i] << 32 | sources[i];
        memcpy(pairs + i * sizeof pair, &pair, sizeof pair);
        highest = sources[i] > highest ? sources[i] : highest;
        highest = targets[i] > highest ? targets[i] : highest;
    }
    batch->size += count * 2 * sizeof(pmg_id);
    batch->has_ids = true;
    return check_id(highest);
}

batch_mark batch_mark_end(const pmg_batch *batch) {
    return (batch_mark){*batch, last_section(batch)};
}

void batch_roll_back(pmg_batch *batch, const batch_mark *mark) {
    pmg_batch before = mark->batch;
    before.bytes = batch->bytes;
    before.capacity = batch->capacity;
    *batch = before;
    if (batch->size > 0) {
        memcpy(batch->bytes + batch->last_section, &mark->last, sizeof mark->last);
    }
}

pmg_status batch_malformed(void) {
    return pmg_set_error(PMG_DAMAGED, "a change is malformed");
}

static inline const uint8_t *take_bytes(batch_reader *reader, size_t size) {
    if (!reader->at || size > (size_t)(reader->end - reader->at)) {
        return NULL;
    }
    reader->at += size;
    return reader->at - size;
}

static inline bool take_copy(batch_reader *reader, void *out, size_t size) {
    const uint8_t *bytes = take_bytes(reader, size);
    if (bytes) {
        memcpy(out, bytes, size);
    }
    return bytes != NULL;
}

static inline bool take_varint(batch_reader *reader, size_t *value) {
    *value = 0;
    for (unsigned i = 0; i < VARINT_MOST; i++) {
        uint8_t byte;
        if (!take_copy(reader, &byte, 1)) {
            return false;
        }
        *value |= (size_t)(byte & 0x7F) << 7 * i;
        if (byte < 0x80) {
            return true;
        }
    }
    return false;
}

static inline bool take_name(batch_reader *reader, pmg_name *name) {
    *name = (pmg_name){.id = PMG_NO_ID};
    if ((reader->section.flags & SECTION_NAMED) && !take_varint(reader, &name->key_bytes)) {
        return false;
    }
    if (name->key_bytes == 0) {
        return take_copy(reader, &name->id, sizeof name->id) && name->id <= PMG_MAX_ID;
    }
    name->key = take_bytes(reader, name->key_bytes);
    return name->key && name->key_bytes <= PMG_MAX_KEY_BYTES;
}

static inline bool take_word(batch_reader *reader, const char **word) {
    uint8_t length;
    if (!take_copy(reader, &length, 1)) {
        return false;
    }
    *word = (const char *)take_bytes(reader, length + 1u);
    return *word && strnlen(*word, length + 1u) == length;
}

static bool take_qualifiers(batch_reader *reader, pmg_change *change, const change_traits *traits) {
    uint8_t rule = PMG_SERIAL_GIVEN, unique = 0;
    if (traits->has_type && !take_word(reader, &change->type)) {
        return false;
    }
    reader->serial_at = reader->at;
    bool sound =
        (!traits->has_serial || (take_copy(reader, &change->serial, sizeof change->serial) &&
                                 take_copy(reader, &rule, 1))) &&
        (!traits->has_label || take_word(reader, &change->label)) &&
        (!traits->has_unique || (take_copy(reader, &unique, 1) && unique <= 1));
    change->rule = (pmg_serial_rule)rule;
    change->unique = unique;
    return sound && check_qualifiers(change, traits) == PMG_OK;
}

static bool take_property(batch_reader *reader, pmg_change *change, byte_span *encoded) {
    if (!take_word(reader, &change->property) || property_name_check(change->property) != PMG_OK) {
        return false;
    }
    if (!traits_of(change->kind)->has_value) {
        return true;
    }
    if (!take_varint(reader, &encoded->size) || encoded->size > PMG_MAX_VALUE_BYTES + 1) {
        return false;
    }
    encoded->data = take_bytes(reader, encoded->size);
    return encoded->data && property_value_decode(*encoded, &change->value) &&
           property_value_check(&change->value) == PMG_OK;
}

static bool section_is_sound(const section_header *section, size_t bytes_left) {
    if (!is_change_kind(section->kind)) {
        return false;
    }
    bool may_weigh = traits_of((pmg_change_kind)section->kind)->has_weight;
    unsigned allowed = SECTION_NAMED | (may_weigh ? SECTION_WEIGHTED : 0);
    /* The shortest change takes two bytes. */
    return (section->flags & ~allowed) == 0 && section->edge_type == 0 && section->count > 0 &&
           section->count <= bytes_left / 2;
}

pmg_status batch_reader_section(batch_reader *reader) {
    section_header *section = &reader->section;
    if (section->count > 0) {
        return PMG_OK;
    }
    if (reader->at == reader->end) {
        return PMG_DONE;
    }
    bool sound = take_copy(reader, section, sizeof *section) &&
                 section_is_sound(section, (size_t)(reader->end - reader->at));
    return sound ? PMG_OK : batch_malformed();
}

pmg_status batch_reader_next(batch_reader *reader, pmg_change *change, byte_span *encoded) {
    TRY(batch_reader_section(reader));
    reader->section.count--;
    change->size = sizeof *change;
    change->kind = (pmg_change_kind)reader->section.kind;
    change->edge_type = 0;
    change->source = change->target = (pmg_name){.id = PMG_NO_ID};
    change->weight = 1;
    change->property = change->type = change->label = NULL;
    change->serial = 0;
    change->rule = PMG_SERIAL_GIVEN;
    change->unique = false;
    change->value = (pmg_value){0};
    *encoded = (byte_span){0};
    const change_traits *traits = traits_of(change->kind);
    bool sound = (!names_a_vertex(traits) || take_name(reader, &change->source)) &&
                 (!traits->has_target || take_name(reader, &change->target)) &&
                 (!is_qualified(traits) || take_qualifiers(reader, change, traits)) &&
                 (!(reader->section.flags & SECTION_WEIGHTED) ||
                  (take_copy(reader, &change->weight, sizeof(double)) && !isnan(change->weight))) &&
                 (!traits->has_property || take_property(reader, change, encoded));
    return sound ? PMG_OK : batch_malformed();
}

pmg_status batch_reader_keys(batch_reader *reader, size_t count, byte_span *keys) {
    ASSERT(count <= reader->section.count && reader->section.flags == SECTION_NAMED);
    batch_reader own = *reader; /* a copy stays in registers */
    for (size_t i = 0; i < 2 * count; i++) {
        pmg_name name;
        if (!take_name(&own, &name) || !name.key) {
            return batch_malformed();
        }
        keys[i] = (byte_span){name.key, name.key_bytes};
    }
    own.section.count -= (uint32_t)count;
    *reader = own;
    return PMG_OK;
}
