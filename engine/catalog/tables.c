#include "engine/catalog/tables.h"

#include "engine/catalog/digest.h"
#include "engine/columns/edge_columns.h"

const table_traits traits_of_table[TABLES] = {
    [TABLE_KEYS] = {"keys", .is_set_once = true},
    [TABLE_KEY_HASHES] = {"the index of keys", .is_derived = true, .is_set_once = true},
    [TABLE_VERTICES] = {"properties of vertices", .has_properties = true},
    [TABLE_EDGES] = {"properties of edges", .has_properties = true, .of_edges = true},
    [TABLE_LABELS] = {"labels", .has_properties = true},
    [TABLE_PAIR_SUMS] = {"sums of weights", .of_edges = true, .is_derived = true},
    [TABLE_COUNTS] = {"counts of types and labels", .is_derived = true},
    [TABLE_INDEXES] = {.contents = "definitions of indexes"},
    [TABLE_INDEX_ENTRIES] = {"entries of indexes", .is_derived = true},
};

row_id key_hash_row(const store_uuid *uuid, byte_span key) {
    uint64_t seed;
    memcpy(&seed, uuid->bytes, sizeof seed);
    return vertex_row((pmg_id)checksum64(key.data, key.size, seed));
}

void tally_cell(catalog_tally *tally, catalog_table table, const char *name, const cell *counted,
                int sign) {
    if (counted->type != CELL_REMOVED) {
        tally->cells[table] += (uint64_t)sign;
        tally->listed_edges += table == TABLE_EDGES && is_weight_column(name) ? (uint64_t)sign : 0;
        tally->weight += (uint64_t)sign * cell_weight(counted);
        tally->digest += (uint64_t)sign * cell_digest(table, name, counted);
    }
}

void tally_cells(catalog_tally *tally, catalog_table table, const cell_view *cells) {
    uint64_t count = 0, listed = 0, weight = 0;
    for (const cell *each = cells->cells; each < cells->cells + cells->count; each++) {
        if (each->type != CELL_REMOVED) {
            count++;
            listed += table == TABLE_EDGES && is_weight_column(cells->names[each->name]);
            weight += cell_weight(each);
        }
    }
    tally->cells[table] += count;
    tally->listed_edges += listed;
    tally->weight += weight;
    tally->digest += cells_digest(table, cells);
}

void catalog_tally_add(catalog_tally *tally, const catalog_tally *more) {
    for (catalog_table table = 0; table < TABLES; table++) {
        tally->cells[table] += more->cells[table];
    }
    tally->listed_edges += more->listed_edges;
    tally->listed_pairs += more->listed_pairs;
    tally->weight += more->weight;
    tally->digest += more->digest;
}
