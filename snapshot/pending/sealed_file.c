#include "snapshot/pending/sealed_format.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

#define SEALED_PREFIX "sealed."

enum { PART_ALIGNMENT = 64 };

typedef struct sealed_file {
    byte_span mapping;
    sealed_header header;
    run_guard guards[LAYER_RUNS];
    char path[];
} sealed_file;

sealed_name sealed_name_of(uint64_t id) {
    sealed_name name;
    (void)snprintf(name.text, sizeof name.text, SEALED_PREFIX "%016" PRIx64, id);
    return name;
}

uint64_t sealed_id_in_name(const char *name) {
    if (strncmp(name, SEALED_PREFIX, strlen(SEALED_PREFIX)) != 0) {
        return 0;
    }
    uint64_t id = strtoull(name + strlen(SEALED_PREFIX), NULL, 16);
    return strcmp(name, sealed_name_of(id).text) == 0 ? id : 0;
}

/* Readers may read CHANGE_SLACK items past the end of a part. The second header, at the least, is
 * there for that. */
static_assert(CHANGE_SLACK * sizeof(edge_key) <= sizeof(sealed_header), "slack is mapped");

sealed_layout sealed_layout_of(const sealed_header *header) {
    sealed_layout layout;
    uint64_t offset = sizeof *header;
    for (unsigned run = 0; run < LAYER_RUNS; run++) {
        const stored_run *stored = &header->runs[run];
        uint64_t changes = stored->changes, buckets = stored->buckets;
        uint64_t bytes[PARTS] = {
            [PART_CHECKSUMS] = divide_up(buckets, STRIPE_BUCKETS) * sizeof(uint64_t),
            [PART_BUCKETS] = (buckets + 1) * sizeof(run_bucket),
            [PART_BALANCES] = (changes / BALANCE_STEP + 1) * sizeof(uint32_t),
            [PART_KEYS] = changes * sizeof(edge_key),
            [PART_STATES] = changes,
            [PART_WEIGHTS] = stored->flags & RUN_HAS_WEIGHTS ? changes * sizeof(double) : 0};
        for (size_t part = 0; part < PARTS; part++) {
            layout.parts[run][part] = (file_part){offset, changes > 0 ? bytes[part] : 0};
            offset += divide_up(layout.parts[run][part].bytes, PART_ALIGNMENT) * PART_ALIGNMENT;
        }
    }
    layout.second_header = offset;
    return layout;
}

/* ---- Opening ---- */

static pmg_status file_damage(const sealed_file *self, uint64_t offset, const char *fault) {
    return pmg_set_error(PMG_DAMAGED, "%s: damaged at offset %" PRIu64 ": %s", self->path, offset,
                         fault);
}

static pmg_status map_file(sealed_file *self, const os_dir *folder, const sealed_entry *entry) {
    os_file *file;
    uint64_t bytes;
    TRY(os_open(folder, sealed_name_of(entry->id).text, OS_READ, &file));
    pmg_status status = os_length(file, &bytes);
    if (status == PMG_OK && (bytes != entry->bytes || bytes < 2 * sizeof(sealed_header))) {
        status = file_damage(self, min_of(bytes, entry->bytes),
                             bytes > entry->bytes ? "the file is longer than the root says"
                                                  : "the file is cut short");
    }
    if (status == PMG_OK) {
        status = os_map(file, bytes, &self->mapping.data);
        self->mapping.size = bytes;
    }
    os_close(file);
    return status;
}

static bool figures_are_possible(const sealed_file *self, uint64_t id_bound) {
    const sealed_header *header = &self->header;
    bool possible = header->id_bound <= id_bound &&
                    sealed_layout_of(header).second_header == self->mapping.size - sizeof *header;
    for (const stored_run *run = header->runs; run < header->runs + LAYER_RUNS; run++) {
        possible = possible && run->changes < UINT32_MAX && run->buckets <= run->changes &&
                   (run->buckets > 0) == (run->changes > 0) && run->shift <= 32 &&
                   run->flags <= (RUN_HAS_WEIGHTS | RUN_REMOVES);
    }
    return possible;
}

static pmg_status read_header(sealed_file *self, uint64_t offset, const sealed_home *home,
                              const sealed_entry *entry) {
    sealed_header *header = &self->header;
    os_fetch(self->mapping.data + offset, sizeof *header);
    memcpy(header, self->mapping.data + offset, sizeof *header);
    if (header->checksum != sealed_header_checksum(header)) {
        return file_damage(self, offset, "the header fails its checksum");
    }
    TRY(file_stamp_check(&header->stamp, SEALED_MAGIC, &home->uuid, self->path));
    if (header->id != entry->id || header->last_commit != entry->last_commit) {
        return file_damage(self, offset, "the file holds another sealed layer");
    }
    return figures_are_possible(self, home->id_bound)
               ? PMG_OK
               : file_damage(self, offset, "the header's figures are impossible");
}

static pmg_status lend_run(sealed_file *self, unsigned number, const file_part parts[PARTS],
                           change_run *run) {
    const stored_run *stored = &self->header.runs[number];
    if (stored->changes == 0) {
        return PMG_OK;
    }
    const void *at[PARTS];
    for (size_t part = 0; part < PARTS; part++) {
        at[part] = parts[part].bytes > 0 ? self->mapping.data + parts[part].offset : NULL;
    }
    run_guard *guard = &self->guards[number];
    *run =
        (change_run){.changes = {at[PART_KEYS], at[PART_STATES], at[PART_WEIGHTS], stored->changes},
                     .buckets = (run_bucket *)at[PART_BUCKETS],
                     .bucket_count = stored->buckets,
                     .shift = stored->shift,
                     .first_source = stored->first_source,
                     .removes = stored->flags & RUN_REMOVES,
                     .balances = (uint32_t *)at[PART_BALANCES],
                     .guard = guard};
    *guard = (run_guard){.unchecked = run_stripe_count(run),
                         .is_checked = os_alloc_zeroed(run_stripe_count(run), sizeof(atomic_bool)),
                         .checksums = at[PART_CHECKSUMS],
                         .seed = sealed_run_seed(self->header.id, number),
                         .id_bound = self->header.id_bound,
                         .of_vertices = number == RUN_OF_VERTICES,
                         .file_bytes = self->mapping.data,
                         .path = self->path};
    return guard->is_checked ? PMG_OK : PMG_NO_MEMORY;
}

static void close_file(sealed_file *file) {
    for (unsigned run = 0; run < LAYER_RUNS; run++) {
        os_free(file->guards[run].is_checked);
    }
    os_unmap(file->mapping.data, file->mapping.size);
    os_free(file);
}

static pmg_status open_into(layer *sealed, const sealed_home *home, const sealed_entry *entry) {
    os_path path = os_shown_path(home->folder, sealed_name_of(entry->id).text);
    size_t path_bytes = strlen(path.text) + 1;
    sealed_file *self = sealed->file = os_alloc_zeroed(1, sizeof *self + path_bytes);
    if (!self) {
        return PMG_NO_MEMORY;
    }
    sealed->close_file = close_file;
    memcpy(self->path, path.text, path_bytes);
    TRY(map_file(self, home->folder, entry));
    if (read_header(self, 0, home, entry) != PMG_OK) {
        TRY(read_header(self, self->mapping.size - sizeof self->header, home, entry));
    }
    sealed_layout layout = sealed_layout_of(&self->header);
    for (unsigned run = 0; run < LAYER_RUNS; run++) {
        TRY(lend_run(self, run, layout.parts[run], layer_run_to_fill(sealed, run)));
    }
    return PMG_OK;
}

pmg_status sealed_file_open(const sealed_home *home, const sealed_entry *entry, layer **sealed) {
    layer *opened = layer_new(entry->last_commit);
    pmg_status status = opened ? open_into(opened, home, entry) : PMG_NO_MEMORY;
    if (status != PMG_OK) {
        layer_release(opened);
        return status;
    }
    *sealed = opened;
    return PMG_OK;
}

pmg_status sealed_file_open_trusted(const sealed_home *home, const sealed_entry *entry,
                                    layer **sealed) {
    TRY(sealed_file_open(home, entry, sealed));
    for (unsigned run = 0; run < LAYER_RUNS; run++) {
        (*sealed)->file->guards[run].unchecked = 0;
    }
    return PMG_OK;
}

uint64_t sealed_file_id_bound(const layer *sealed) {
    return sealed->file->header.id_bound;
}

sealed_entry sealed_file_entry(const layer *sealed) {
    return (sealed_entry){sealed->file->header.id,
                          sealed->file->mapping.size,
                          sealed->last_commit,
                          {sealed->folded_below[PMG_OUT], sealed->folded_below[PMG_IN]}};
}

byte_span sealed_file_bytes(const layer *sealed) {
    return sealed->file->mapping;
}

/* ---- Verifying ---- */

static pmg_status check_padding(const sealed_file *self, file_part part) {
    for (uint64_t at = part.offset + part.bytes; at % PART_ALIGNMENT != 0; at++) {
        if (self->mapping.data[at] != 0) {
            return file_damage(self, at, "there are bytes between the parts of a run");
        }
    }
    return PMG_OK;
}

static pmg_status check_header_copy(const sealed_file *self, uint64_t offset) {
    return memcmp(self->mapping.data + offset, &self->header, sizeof self->header) == 0
               ? PMG_OK
               : file_damage(self, offset, "one of the two headers is unsound");
}

pmg_status sealed_file_verify(const layer *sealed) {
    const sealed_file *self = sealed->file;
    sealed_layout layout = sealed_layout_of(&self->header);
    TRY(check_header_copy(self, 0));
    for (unsigned run = 0; run < LAYER_RUNS; run++) {
        TRY(change_run_check_all(layer_run(layer_whole(sealed), run)));
        for (size_t part = 0; part < PARTS; part++) {
            TRY(check_padding(self, layout.parts[run][part]));
        }
    }
    return check_header_copy(self, layout.second_header);
}

/* ---- Stacks ---- */

void layer_stack_cut(layer_stack *stack, size_t count) {
    while (stack->count > count) {
        layer_release(stack->layers[--stack->count]);
    }
}

void layer_stack_copy(layer_stack *stack, const layer_stack *from, size_t first) {
    layer_stack_cut(stack, 0);
    for (size_t i = first; i < from->count; i++) {
        stack->layers[stack->count++] = layer_retain(from->layers[i]);
    }
}

pmg_status layer_stack_add_entry(layer_stack *stack, const sealed_home *home,
                                 const sealed_entry *entry, const layer_stack *known) {
    ASSERT(stack->count < MAX_SEALED);
    layer *found = NULL;
    for (size_t i = 0; i < known->count && !found; i++) {
        sealed_entry open = sealed_file_entry(known->layers[i]);
        if (memcmp(&open, entry, offsetof(sealed_entry, folded_below)) == 0) {
            found = layer_retain(known->layers[i]);
        }
    }
    TRY(found ? PMG_OK : sealed_file_open(home, entry, &found));
    pmg_status status = layer_rest(found, entry->folded_below, &stack->layers[stack->count]);
    stack->count += status == PMG_OK;
    layer_release(found);
    return status;
}
