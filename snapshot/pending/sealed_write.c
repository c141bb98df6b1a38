/* Writes a sealed layer straight from the arrays of its runs, without a copy. */
#include "snapshot/pending/sealed_format.h"

#include "engine/base/failure.h"

/* A part this long is written back at once, to shorten the sync. */
enum { WRITEBACK_BYTES = 256 << 10 };

static stored_run describe_run(const change_run *run) {
    return (stored_run){.changes = (uint32_t)run->changes.count,
                        .buckets = run->bucket_count,
                        .first_source = run->first_source,
                        .shift = (uint16_t)run->shift,
                        .flags = (run->changes.weights ? RUN_HAS_WEIGHTS : 0) |
                                 (run->removes ? RUN_REMOVES : 0)};
}

static pmg_status write_run(os_file *file, const change_run *run, uint64_t seed,
                            const file_part parts[PARTS]) {
    uint32_t stripes = run_stripe_count(run);
    uint64_t *checksums = os_alloc(stripes, sizeof *checksums);
    if (!checksums) {
        return PMG_NO_MEMORY;
    }
    for (uint32_t stripe = 0; stripe < stripes; stripe++) {
        checksums[stripe] = run_stripe_checksum(run, stripe, seed);
    }
    const void *contents[PARTS] = {checksums,         run->buckets,        run->balances,
                                   run->changes.keys, run->changes.states, run->changes.weights};
    pmg_status status = PMG_OK;
    for (size_t i = 0; status == PMG_OK && i < PARTS && parts[i].bytes > 0; i++) {
        status = os_write(file, contents[i], parts[i].bytes, parts[i].offset);
        if (parts[i].bytes >= WRITEBACK_BYTES) {
            os_start_writeback(file, parts[i].offset, parts[i].bytes);
        }
    }
    os_free(checksums);
    return status;
}

static pmg_status fill_file(os_file *file, const sealed_home *home, const layer *changes,
                            sealed_entry *entry) {
    sealed_header header = {file_stamp_make(SEALED_MAGIC, &home->uuid), entry->id,
                            entry->last_commit, .id_bound = home->id_bound};
    for (unsigned run = 0; run < LAYER_RUNS; run++) {
        header.runs[run] = describe_run(layer_run(changes, run));
    }
    header.checksum = sealed_header_checksum(&header);
    sealed_layout layout = sealed_layout_of(&header);
    entry->bytes = layout.second_header + sizeof header;
    TRY(os_write(file, &header, sizeof header, 0));
    for (unsigned run = 0; run < LAYER_RUNS; run++) {
        TRY(write_run(file, layer_run(changes, run), sealed_run_seed(entry->id, run),
                      layout.parts[run]));
    }
    TRY(os_write(file, &header, sizeof header, layout.second_header));
    return os_sync(file);
}

/* Draws an id, unless it is given one. */
static pmg_status create_file(const os_dir *folder, uint64_t *id, os_file **file) {
    if (*id != 0) {
        TRY(os_remove_tree(folder, sealed_name_of(*id).text));
        return os_open_like(folder, sealed_name_of(*id).text, OS_CREATE, PAGE_FILE_NAME, file);
    }
    pmg_status status;
    do {
        TRY(os_random(id, sizeof *id));
        *id += *id == 0;
        status = os_open_like(folder, sealed_name_of(*id).text, OS_CREATE, PAGE_FILE_NAME, file);
    } while (status == PMG_EXISTS);
    return status;
}

static pmg_status write_and_map(const sealed_home *home, const layer *changes, uint64_t id,
                                layer **sealed) {
    sealed_entry entry = {.id = id, .last_commit = changes->last_commit};
    os_file *file;
    TRY(create_file(home->folder, &entry.id, &file));
    failure first = {0};
    failure_note(&first, fill_file(file, home, changes, &entry));
    os_close(file);
    if (!failure_seen(&first)) {
        failure_note(&first, sealed_file_open_trusted(home, &entry, sealed));
    }
    if (failure_seen(&first)) {
        (void)os_remove(home->folder, sealed_name_of(entry.id).text);
    }
    return failure_raise(&first);
}

/* Nothing is found in a store that has been removed. To the writer that is a failure of I/O. */
pmg_status sealed_file_write(const sealed_home *home, const layer *changes, layer **sealed) {
    pmg_status status = write_and_map(home, changes, 0, sealed);
    if (status == PMG_NOT_FOUND) {
        (void)os_dir_check_linked(home->folder); /* for its message */
        return pmg_set_error(PMG_IO, "%s", pmg_error_message());
    }
    return status;
}

pmg_status sealed_file_copy(const sealed_home *home, const layer *sealed, layer **copy) {
    const layer *whole = layer_whole(sealed);
    for (unsigned run = 0; run < LAYER_RUNS; run++) {
        TRY(change_run_check_all(layer_run(whole, run)));
    }
    /* A name's root may list the copy too, and have a lower bound than the root at hand. */
    sealed_home same = {home->folder, home->uuid, sealed_file_id_bound(sealed)};
    layer *written = NULL;
    TRY(write_and_map(&same, whole, sealed_file_entry(sealed).id, &written));
    pmg_status status = layer_rest(written, sealed->folded_below, copy);
    layer_release(written);
    return status;
}
