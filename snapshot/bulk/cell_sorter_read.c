/* What only reads a cell sorter. Spilling uses this too, to write the cells out. */
#include "snapshot/bulk/cell_sorter.h"

uint64_t cell_sorter_peak_bytes(const cell_sorter *self) {
    uint64_t bytes = self->log.block_bytes + self->names.count * 4 * sizeof(char *);
    uint64_t records = 0, longest_list = 0;
    for (catalog_table table = 0; table < TABLES; table++) {
        records += self->log.tables[table].records.count;
        longest_list = max_of(longest_list, self->log.tables[table].records.count);
    }
    for (size_t i = 0; i < self->lane_count; i++) {
        bytes += self->lanes[i].block_bytes;
    }
    return records == 0 ? 0 : bytes + (records + longest_list) * LISTED_RECORD_BYTES;
}

uint64_t cell_sorter_reading_bytes(const cell_sorter *self) {
    return self->memory_bytes + self->lent_bytes -
           min_of(self->lent_bytes, cell_sorter_peak_bytes(self));
}

pmg_status cell_sorter_drain(const cell_sorter *self, catalog_table table, cell_view_fn visit,
                             void *context) {
    return cell_sorter_drain_range(self, table, ALL_CELLS, visit, context);
}

pmg_status cell_sorter_drain_range(const cell_sorter *self, catalog_table table, cell_range range,
                                   cell_view_fn visit, void *context) {
    /* It holds no removals, so the stream need not look for any. */
    cell_stream stream = {.range = range, .keeps_removals = true};
    pmg_status status =
        catalog_stream(&self->spilled, (tier_span){0, self->spilled.count}, table, &stream);
    if (status == PMG_OK) {
        status = cell_log_stream(&self->log.tables[table], &self->sorted_names, &stream);
    }
    if (status != PMG_OK) {
        cell_stream_close(&stream);
        return status;
    }
    return cell_stream_drain(&stream, visit, context);
}

pmg_status cell_sorter_key(const cell_sorter *self, pmg_id id, byte_span *key) {
    cell found;
    if (!cell_log_find(&self->log.tables[TABLE_KEYS], vertex_row(id), &found)) {
        TRY(catalog_get(&self->spilled, (catalog_place){TABLE_KEYS, vertex_row(id)}, UNNAMED,
                        &found));
    }
    *key = found.type == CELL_REMOVED ? (byte_span){0} : cell_bytes(&found);
    return PMG_OK;
}
