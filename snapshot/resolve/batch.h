/* A batch is held in the form in which the log stores it: sections of changes of one kind.
 *
 *   section    kind u8, flags u8, zero u16, count u32, and then that many changes
 *   change     [vertex] [vertex] [type] [serial u64, rule u8] [label] [unique u8] [weight f64]
 *              [property] [value length varint, value]
 *   type       length u8, name, 0; and likewise a label and a property
 *   vertex     id u32; or in a named section, key length varint and key, or 0 and id u32
 *
 * The bytes depend only on the changes and their order, so a replica that is given the same changes
 * computes the same history hash. Batches laid end to end are one batch. */
#ifndef PMG_SNAPSHOT_RESOLVE_BATCH_H
#define PMG_SNAPSHOT_RESOLVE_BATCH_H

#include "engine/columns/value.h"
#include "engine/os/os.h"
#include "pmagraph.h"
#include "snapshot/resolve/change_kinds.h"

enum {
    SECTION_NAMED = 1,   /* its vertices may be given by key */
    SECTION_WEIGHTED = 2 /* each of its changes has a weight */
};

typedef struct section_header {
    uint8_t kind, flags;
    uint16_t edge_type;
    uint32_t count;
} section_header;

static_assert(sizeof(section_header) == 8 && offsetof(section_header, count) == 4,
              "the layout of a section is part of the log's format");

/* Starts zeroed. */
struct pmg_batch {
    uint8_t *bytes;
    size_t size, capacity;
    size_t last_section; /* its offset */
    uint64_t count;
    bool has_keys, has_ids;
    bool has_rules; /* some serial is still to be worked out; the log never has such a change */
};

static inline byte_span batch_payload(const pmg_batch *batch) {
    return (byte_span){batch->bytes, batch->size};
}

/* PMG_LIMIT unless so many more changes fit. */
static inline pmg_status batch_check_count(const pmg_batch *batch, size_t changes) {
    if (changes > PMG_MAX_BATCH_CHANGES - batch->count) {
        return pmg_set_error(PMG_LIMIT, "a batch holds at most %u changes; use a bulk load",
                             PMG_MAX_BATCH_CHANGES);
    }
    return PMG_OK;
}

/* Checks the change. On failure the batch is as it was. */
pmg_status batch_append(pmg_batch *batch, const pmg_change *change);

/* Appends changes that add or delete edges, by id. After a failure some of them may have been
 * appended, and the caller rolls back. */
pmg_status batch_append_edges(pmg_batch *batch, pmg_change_kind kind, const pmg_id *sources,
                              const pmg_id *targets, const double *weights, size_t count);

/* The end of a batch at some moment, to which it can be rolled back. */
typedef struct batch_mark {
    pmg_batch batch;
    section_header last;
} batch_mark;

batch_mark batch_mark_end(const pmg_batch *batch);

/* Takes back all that was appended since the mark was made. */
void batch_roll_back(pmg_batch *batch, const batch_mark *mark);

/* Reads changes from bytes that may be malformed, which is PMG_DAMAGED. */
typedef struct batch_reader {
    const uint8_t *at, *end;
    section_header section;   /* its `count` is the number of changes not read yet */
    const uint8_t *serial_at; /* of the last change that had one */
} batch_reader;

static inline batch_reader batch_reader_of(byte_span payload) {
    return (batch_reader){.at = payload.data,
                          .end = payload.size > 0 ? payload.data + payload.size : payload.data};
}

/* Moves into a section that has changes left, or gives PMG_DONE. */
pmg_status batch_reader_section(batch_reader *reader);

/* Gives the next change, or PMG_DONE. `encoded` is its value as the catalog stores it, and has NULL
 * data if the change has no value. */
pmg_status batch_reader_next(batch_reader *reader, pmg_change *change, byte_span *encoded);

/* Reads so many changes of a section whose changes are only two keys, and gives both of each. */
pmg_status batch_reader_keys(batch_reader *reader, size_t count, byte_span *keys);

/* Replaces the rule of a change by the serial that it stands for. */
static inline void batch_settle_serial(uint8_t *serial_at, uint64_t serial) {
    memcpy(serial_at, &serial, sizeof serial);
    serial_at[sizeof serial] = PMG_SERIAL_GIVEN;
}

/* Sets the message for bytes that are no valid batch, and gives PMG_DAMAGED. */
pmg_status batch_malformed(void);

#endif
