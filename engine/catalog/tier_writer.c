#include "engine/catalog/tier_writer.h"

#include "engine/base/tasks.h"
#include "engine/catalog/filter.h"
#include "engine/columns/name_table.h"

#define SMALLEST_VOLUME_BYTES ((uint64_t)16 << 10)
#define USUAL_VOLUME_BYTES ((uint64_t)16 << 20)
#define LARGEST_VOLUME_BYTES ((uint64_t)256 << 20)

enum {
    MEMORY_SHARE = 64,
    USUAL_MOST_VOLUMES = 256,

    /* A piece is what one thread packs at a time. Its size follows the volume's and not the number
     * of threads, so the same cells make the same groups on any machine. */
    PIECES_PER_VOLUME = 8,
    MOST_PIECE_CELLS = 1 << 17,
    MOST_WAITING_PIECES = 16
};

typedef struct planned_volume {
    size_t first, end; /* pieces */
    volume *file;      /* once it is written */
} planned_volume;

struct tier_writer {
    const tier_settings *settings;
    tier_options options;
    catalog *into; /* NULL in a part */
    int threads;
    uint64_t packed_bytes;

    /* Cells of one table that wait to be packed, and where each full piece of them ends. */
    catalog_table table;
    cell *cells;
    size_t count, capacity;
    name_table names;
    uint32_t *numbers; /* of the names of the view being fed, each plus 1; or 0 */
    size_t number_capacity;
    size_t piece_ends[MOST_WAITING_PIECES], full_pieces;
    uint64_t open_weight; /* of the cells after those */

    /* Packed pieces that wait for their volume. */
    volume_piece *pieces;
    size_t piece_count, piece_capacity;
    planned_volume *planned;
    size_t planned_count, planned_capacity;
};

uint64_t volume_bytes_for(uint64_t memory_bytes, uint64_t catalog_bytes) {
    uint64_t usual = min_of(memory_bytes / MEMORY_SHARE, USUAL_VOLUME_BYTES);
    uint64_t wanted = max_of(usual, catalog_bytes / USUAL_MOST_VOLUMES);
    return min_of(max_of(wanted, SMALLEST_VOLUME_BYTES), LARGEST_VOLUME_BYTES);
}

pmg_status tier_writer_open(const tier_settings *settings, tier_options options, catalog *into,
                            tier_writer **writer) {
    *writer = os_alloc(1, sizeof **writer);
    if (!*writer) {
        return PMG_NO_MEMORY;
    }
    **writer = (tier_writer){
        .settings = settings, .options = options, .into = into, .threads = settings->threads};
    return PMG_OK;
}

static void drop_pieces(tier_writer *self, size_t count) {
    for (size_t i = 0; i < count; i++) {
        packed_groups_free(&self->pieces[i].groups);
        os_free(self->pieces[i].hashes);
    }
    self->piece_count -= count;
    if (self->piece_count > 0) {
        memmove(self->pieces, self->pieces + count, self->piece_count * sizeof *self->pieces);
    }
}

void tier_writer_close(tier_writer *writer) {
    if (writer) {
        drop_pieces(writer, writer->piece_count);
        os_free(writer->pieces);
        os_free(writer->planned);
        os_free(writer->cells);
        os_free(writer->numbers);
        name_table_free(&writer->names);
        os_free(writer);
    }
}

uint64_t tier_writer_bytes(const tier_writer *writer) {
    return writer->packed_bytes;
}

/* ---- Volumes ---- */

static uint64_t piece_bytes(const volume_piece *piece) {
    uint64_t bytes = piece->groups.size;
    for (size_t i = 0; i < piece->groups.count; i++) {
        bytes += piece->groups.values[i].large.size;
    }
    return bytes;
}

/* The hashes for a filter can take more memory than rows that pack well, so they end a volume too.
 * With `to_the_end`, the pieces that are left over make a last one. */
static pmg_status plan_volumes(tier_writer *self, bool to_the_end) {
    uint64_t bytes = 0, hash_bytes = 0, full = self->settings->volume_bytes;
    self->planned_count = 0;
    for (size_t first = 0, end = 0; end < self->piece_count;) {
        bytes += piece_bytes(&self->pieces[end]);
        hash_bytes += self->pieces[end++].hash_count * sizeof(uint64_t);
        if (bytes >= full || hash_bytes >= 2 * full || (to_the_end && end == self->piece_count)) {
            TRY(os_reserve(&self->planned, &self->planned_capacity, self->planned_count + 1,
                           sizeof *self->planned));
            self->planned[self->planned_count++] = (planned_volume){first, end, NULL};
            bytes = hash_bytes = 0;
            first = end;
        }
    }
    return PMG_OK;
}

pmg_status tier_writer_plan_volumes(tier_writer *writer, size_t *count) {
    TRY(plan_volumes(writer, false));
    *count = writer->planned_count;
    return PMG_OK;
}

pmg_status tier_writer_write_volume(tier_writer *writer, size_t number) {
    planned_volume *plan = &writer->planned[number];
    volume *file;
    TRY(volume_write(&writer->settings->shelf, writer->options.tier, writer->options.is_scratch,
                     writer->pieces + plan->first, plan->end - plan->first, &file));
    plan->file = file;
    return PMG_OK;
}

static pmg_status add_volume(tier_writer *self, const planned_volume *plan) {
    const volume_piece *first = &self->pieces[plan->first], *last = &self->pieces[plan->end - 1];
    catalog_item item = {
        .entry = {.id = plan->file->id,
                  .bytes = plan->file->bytes,
                  .tier = self->options.tier,
                  .first = {first->table, first->groups.values[0].first_row},
                  .end = {last->table, last->groups.values[last->groups.count - 1].last_row + 1}},
        .file = plan->file};
    for (const volume_piece *each = first; each <= last; each++) {
        item.entry.weight += each->weight;
    }
    pmg_status status = catalog_add(self->into, &item);
    volume_release(item.file);
    return status;
}

/* Even after a failure every file goes into the catalog, whose owner then removes it. */
pmg_status tier_writer_end_volumes(tier_writer *writer, pmg_status outcome) {
    failure first = {0};
    failure_note(&first, outcome);
    size_t pieces = 0;
    for (size_t i = 0; i < writer->planned_count; i++) {
        const planned_volume *plan = &writer->planned[i];
        failure_note(&first, plan->file ? add_volume(writer, plan) : PMG_OK);
        pieces = plan->end;
    }
    writer->planned_count = 0;
    drop_pieces(writer, pieces);
    return failure_raise(&first);
}

static pmg_status write_volume_task(void *context, size_t number) {
    return tier_writer_write_volume(context, number);
}

static pmg_status write_volumes(tier_writer *self, bool to_the_end) {
    TRY(plan_volumes(self, to_the_end));
    return tier_writer_end_volumes(
        self, tasks_run(self->planned_count, self->threads, write_volume_task, self));
}

/* ---- Packing ---- */

static pmg_status pack_piece(const tier_writer *self, const cell_view *cells, volume_piece *piece,
                             catalog_tally *tally) {
    TRY(groups_pack(cells, volume_group_fit(), &piece->groups));
    /* Packing reserves for the worst case. Rows that pack well make many pieces wait for one
     * volume, and their spare room would add up to many times its size. */
    uint8_t *fitted = os_realloc(piece->groups.bytes, piece->groups.size, 1);
    if (!fitted) {
        return PMG_NO_MEMORY;
    }
    piece->groups.bytes = fitted;
    piece->groups.byte_capacity = piece->groups.size;
    for (size_t i = 0; i < cells->count; i++) {
        piece->weight += cell_weight(&cells->cells[i]);
    }
    if (self->options.tally) {
        tally_cells(tally, self->table, cells);
    }
    if (!self->options.has_filter) {
        return PMG_OK;
    }
    piece->hashes = os_alloc(cells->count, sizeof *piece->hashes);
    if (!piece->hashes) {
        return PMG_NO_MEMORY;
    }
    for (size_t i = 0; i < cells->count; i++) {
        row_id row = cells->cells[i].row;
        piece->hashes[piece->hash_count] = filter_hash((catalog_place){self->table, row});
        piece->hash_count +=
            i + 1 == cells->count || row_pair(cells->cells[i + 1].row) != row_pair(row);
    }
    return PMG_OK;
}

static pmg_status pack_waiting(tier_writer *self) {
    if (self->open_weight > 0) {
        self->piece_ends[self->full_pieces++] = self->count;
    }
    size_t count = self->full_pieces;
    TRY(os_reserve(&self->pieces, &self->piece_capacity, self->piece_count + count,
                   sizeof *self->pieces));
    cell_view all = {self->cells, self->count, self->names.names, self->names.count};
    catalog_tally tallies[MOST_WAITING_PIECES];
    failure first = {0};
#pragma omp parallel for schedule(dynamic) num_threads(pmg_team(count > 1 ? self->threads : 1))
    for (size_t i = 0; i < count; i++) {
        cell_view cells =
            cell_view_slice(&all, i > 0 ? self->piece_ends[i - 1] : 0, self->piece_ends[i]);
        volume_piece piece = {.table = self->table};
        catalog_tally tally = {0};
        failure_note(&first, pack_piece(self, &cells, &piece, &tally));
        self->pieces[self->piece_count + i] = piece;
        tallies[i] = tally;
    }
    for (size_t i = 0; i < count; i++) {
        self->packed_bytes += piece_bytes(&self->pieces[self->piece_count++]);
        if (self->options.tally) {
            catalog_tally_add(self->options.tally, &tallies[i]);
        }
    }
    self->count = self->full_pieces = self->open_weight = 0;
    name_table_free(&self->names);
    return failure_raise(&first);
}

/* Copies whole rows from `*at` on, until a piece is full or the cells end. */
static pmg_status take_cells(tier_writer *self, const cell_view *cells, size_t *at) {
    uint64_t full = min_of(self->settings->volume_bytes / PIECES_PER_VOLUME,
                           MOST_PIECE_CELLS * sizeof(uint64_t));
    uint64_t weight = self->open_weight;
    size_t first = *at, end = first;
    while (end < cells->count &&
           (weight < full || cells->cells[end].row == cells->cells[end - 1].row)) {
        weight += cell_weight(&cells->cells[end++]);
    }
    TRY(os_reserve(&self->cells, &self->capacity, self->count + end - first, sizeof(cell)));
    cell *to = self->cells + self->count;
    for (const cell *from = cells->cells + first; from < cells->cells + end; from++, to++) {
        uint32_t *number = &self->numbers[from->name];
        if (*number == 0) {
            TRY(name_table_number(&self->names, cells->names[from->name], number));
            ++*number;
        }
        *to = *from;
        to->name = *number - 1;
    }
    self->count += end - first;
    self->open_weight = weight < full ? weight : 0;
    if (weight >= full) {
        self->piece_ends[self->full_pieces++] = self->count;
    }
    *at = end;
    return PMG_OK;
}

pmg_status tier_writer_feed(tier_writer *writer, catalog_table table, const cell_view *cells) {
    ASSERT(table >= writer->table);
    if (table != writer->table) {
        TRY(pack_waiting(writer));
        writer->table = table;
    }
    size_t batch = writer->into ? min_of(2 * (size_t)writer->threads, MOST_WAITING_PIECES) : 1;
    TRY(os_reserve(&writer->numbers, &writer->number_capacity, cells->name_count,
                   sizeof(uint32_t)));
    for (size_t at = 0; at < cells->count;) {
        if (at == 0 || writer->count == 0) {
            memset(writer->numbers, 0, cells->name_count * sizeof(uint32_t));
        }
        TRY(take_cells(writer, cells, &at));
        if (writer->full_pieces == batch) {
            TRY(pack_waiting(writer));
            TRY(writer->into ? write_volumes(writer, false) : PMG_OK);
        }
    }
    return PMG_OK;
}

pmg_status tier_writer_finish(tier_writer *writer) {
    TRY(pack_waiting(writer));
    os_free(writer->cells); /* a part may stay open for long */
    writer->cells = NULL;
    writer->capacity = 0;
    return writer->into ? write_volumes(writer, true) : PMG_OK;
}

/* ---- Parts ---- */

pmg_status tier_writer_open_part(const tier_writer *whole, catalog_tally *tally,
                                 tier_writer **part) {
    tier_options options = whole->options;
    options.tally = tally;
    TRY(tier_writer_open(whole->settings, options, NULL, part));
    (*part)->threads = 1;
    return PMG_OK;
}

pmg_status tier_writer_append(tier_writer *whole, tier_writer *part) {
    ASSERT(!part->into && part->count == 0 && whole->count == 0);
    TRY(os_reserve(&whole->pieces, &whole->piece_capacity, whole->piece_count + part->piece_count,
                   sizeof *whole->pieces));
    for (size_t i = 0; i < part->piece_count; i++) {
        ASSERT(part->pieces[i].table >= whole->table);
        whole->table = part->pieces[i].table;
        whole->pieces[whole->piece_count++] = part->pieces[i];
    }
    part->piece_count = 0;
    whole->packed_bytes += part->packed_bytes;
    if (whole->options.tally) {
        catalog_tally_add(whole->options.tally, part->options.tally);
    }
    return PMG_OK;
}
