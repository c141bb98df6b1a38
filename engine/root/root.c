#include "engine/root/root.h"

enum { CHECKSUM_AT = PAGE_BYTES - sizeof(uint64_t), STORED_TABLES = 16 };
enum { LINEAGE_AT = 3072 };

/* The start of the page. The rest is zero, but for the lineage and the checksum. */
typedef struct stored_root {
    file_stamp stamp;
    uint64_t checkpoint, first_checkpoint, commit, history_hash, id_bound, keep_log_bytes;
    uint32_t page, kind;
    page_space space;
    array_root arrays[2];
    page_ref volumes[ENTRY_CHAINS];
    uint64_t digest, weight, cells[STORED_TABLES], listed_edges, listed_pairs;

    /* Reserved. A release that uses one must set a feature bit in the stamp. */
    page_ref sealed_layers;

    uint64_t names;
    int64_t time;
    uint64_t keep_log_seconds;
} stored_root;

ASSERT_OFFSET(stored_root, checkpoint, 48);
ASSERT_OFFSET(stored_root, page, 96);
ASSERT_OFFSET(stored_root, space, 104);
ASSERT_OFFSET(stored_root, arrays, 128);
ASSERT_OFFSET(stored_root, volumes, 336);
ASSERT_OFFSET(stored_root, digest, 352);
ASSERT_OFFSET(stored_root, sealed_layers, 512);
ASSERT_OFFSET(stored_root, names, 520);
ASSERT_OFFSET(stored_root, time, 528);
ASSERT_SIZE(stored_root, 544);

/* The list of sealed layers lies further on in the page. */
enum { SEALED_AT = 1024 };

typedef struct stored_sealed_list {
    uint64_t count, vertices;
    edge_tally edges;
    sealed_entry entries[MAX_SEALED];
} stored_sealed_list;

ASSERT_OFFSET(sealed_entry, folded_below, 24);
ASSERT_OFFSET(stored_sealed_list, entries, 40);
ASSERT_SIZE(stored_sealed_list, 40 + MAX_SEALED * 32);
static_assert(sizeof(stored_root) <= SEALED_AT &&
                  SEALED_AT + sizeof(stored_sealed_list) <= LINEAGE_AT,
              "the parts of the page do not overlap");

static void encode_sealed(const sealed_list *list, uint8_t *page) {
    stored_sealed_list stored = {list->count, list->vertices, .edges = list->edges};
    for (size_t i = 0; i < min_of(list->count, MAX_SEALED); i++) {
        stored.entries[i] = list->entries[i];
    }
    memcpy(page + SEALED_AT, &stored, sizeof stored);
}

static void decode_sealed(const uint8_t *page, sealed_list *list) {
    stored_sealed_list stored;
    memcpy(&stored, page + SEALED_AT, sizeof stored);
    *list = (sealed_list){(uint32_t)min_of(stored.count, UINT32_MAX), stored.vertices,
                          .edges = stored.edges};
    for (size_t i = 0; i < min_of(list->count, MAX_SEALED); i++) {
        list->entries[i] = stored.entries[i];
    }
}

/* A layer cannot add more entries than it has bytes. */
static bool sealed_list_is_possible(const store_root *root) {
    const sealed_list *list = &root->sealed;
    if (list->count > MAX_SEALED || root_vertices(root) > root->id_bound) {
        return false;
    }
    uint64_t commit = 0, bytes = 0;
    for (const sealed_entry *entry = list->entries; entry < list->entries + list->count; entry++) {
        if (entry->id == 0 || entry->last_commit <= commit || entry->last_commit > root->commit) {
            return false;
        }
        /* No change is folded before an older one to the same edge. */
        if (entry > list->entries && (entry[0].folded_below[0] > entry[-1].folded_below[0] ||
                                      entry[0].folded_below[1] > entry[-1].folded_below[1])) {
            return false;
        }
        /* The in-edges come after all the out-edges. */
        if (entry->folded_below[PMG_IN] > 0 && entry->folded_below[PMG_OUT] != PMG_NO_ID) {
            return false;
        }
        commit = entry->last_commit;
        bytes += entry->bytes;
    }
    return list->count > 0 ? root_edges(root).entries <= root->arrays[PMG_OUT].tally.entries + bytes
                           : (list->vertices | list->edges.entries | list->edges.loops |
                              list->edges.weighted) == 0;
}

store_root root_of_nothing(const store_uuid *uuid, uint32_t kind) {
    store_root root = {.uuid = *uuid,
                       .format = FORMAT_VERSION,
                       .space = {.end = FIXED_PAGES, .live_end = FIXED_PAGES},
                       .kind = kind,
                       .array_count = kind_array_count(kind)};
    root.arrays[PMG_IN].direction = PMG_IN;
    return root;
}

void root_encode(const store_root *root, const char *magic, uint8_t *page) {
    ASSERT(root->format == FORMAT_VERSION);
    stored_root stored = {.stamp = file_stamp_with_features(magic, &root->uuid, root->features),
                          .checkpoint = root->checkpoint,
                          .first_checkpoint = root->first_checkpoint,
                          .commit = root->commit,
                          .history_hash = root->history_hash,
                          .id_bound = root->id_bound,
                          .keep_log_bytes = root->keep_log_bytes,
                          .time = root->time,
                          .keep_log_seconds = root->keep_log_seconds,
                          .names = root->names,
                          .page = root->page,
                          .kind = root->kind,
                          .space = root->space,
                          .arrays = {root->arrays[PMG_OUT], root->arrays[PMG_IN]},
                          .digest = root->catalog.digest,
                          .weight = root->catalog.weight,
                          .listed_edges = root->catalog.listed_edges,
                          .listed_pairs = root->catalog.listed_pairs};
    memcpy(stored.volumes, root->volumes.heads, sizeof stored.volumes);
    memcpy(stored.cells, root->catalog.cells, sizeof root->catalog.cells);
    memset(page, 0, PAGE_BYTES);
    memcpy(page, &stored, sizeof stored);
    memcpy(page + LINEAGE_AT, &root->lineage, sizeof root->lineage);
    encode_sealed(&root->sealed, page);
    uint64_t checksum = checksum64(page, CHECKSUM_AT, 0);
    memcpy(page + CHECKSUM_AT, &checksum, sizeof checksum);
}

static bool array_is_possible(const array_root *array, uint32_t direction, const store_root *root) {
    uint64_t groups = (root->id_bound + GROUP_IDS - 1) / GROUP_IDS;
    return array->edge_type == 0 && array->direction == direction &&
           array->pages.length ==
               ((uint64_t)array->leaves + LEAVES_PER_PAGE - 1) / LEAVES_PER_PAGE &&
           array->pages.length < root->space.live_end && array->vertex_groups.length <= groups &&
           array->wide_groups.length <= groups && array->vertices <= root->id_bound &&
           array->tally.entries <= (uint64_t)array->leaves * LEAF_MAX_ENTRIES;
}

pmg_status root_check_figures(const page_file *file, const store_root *root, uint32_t at) {
    bool possible = root->kind <= (KIND_UNDIRECTED | KIND_NUMBERED | KIND_NO_IN_EDGES) &&
                    root->array_count == kind_array_count(root->kind) &&
                    root->id_bound <= (uint64_t)PMG_MAX_ID + 1 && root->page > 0 &&
                    root->page < root->space.live_end && root->space.live_end <= root->space.end &&
                    root->space.end - root->space.live_end <= root->space.free_pages &&
                    root->checkpoint > 0 && root->checkpoint < INT64_MAX &&
                    sealed_list_is_possible(root);
    for (uint32_t i = 0; possible && i < root->array_count; i++) {
        possible = array_is_possible(&root->arrays[i], i, root);
    }
    return possible ? PMG_OK : page_damage(file, at, "the root's figures are impossible");
}

pmg_status root_decode(const page_file *file, const uint8_t *page, uint32_t at,
                       const store_uuid *uuid, store_root *root) {
    bool is_slot = at < FIXED_PAGES;
    stored_root stored;
    uint64_t checksum;
    memcpy(&checksum, page + CHECKSUM_AT, sizeof checksum);
    if (checksum != checksum64(page, CHECKSUM_AT, 0)) {
        return page_damage(file, at,
                           is_slot ? "the root's slot fails its checksum"
                                   : "the root fails its checksum");
    }
    memcpy(&stored, page, sizeof stored);
    TRY(file_stamp_check(&stored.stamp, is_slot ? SLOT_MAGIC : ROOT_MAGIC, uuid,
                         os_file_path(file->file)));
    *root = (store_root){.uuid = stored.stamp.uuid,
                         .format = stored.stamp.version,
                         .page = stored.page,
                         .features = stored.stamp.features,
                         .checkpoint = stored.checkpoint,
                         .first_checkpoint = stored.first_checkpoint,
                         .commit = stored.commit,
                         .history_hash = stored.history_hash,
                         .id_bound = stored.id_bound,
                         .keep_log_bytes = stored.keep_log_bytes,
                         .time = stored.time,
                         .keep_log_seconds = stored.keep_log_seconds,
                         .catalog = {.weight = stored.weight,
                                     .listed_edges = stored.listed_edges,
                                     .listed_pairs = stored.listed_pairs,
                                     .digest = stored.digest},
                         .names = stored.names,
                         .space = stored.space,
                         .kind = stored.kind,
                         .array_count = kind_array_count(stored.kind),
                         .arrays = {stored.arrays[PMG_OUT], stored.arrays[PMG_IN]}};
    memcpy(&root->lineage, page + LINEAGE_AT, sizeof root->lineage);
    memcpy(root->volumes.heads, stored.volumes, sizeof stored.volumes);
    memcpy(root->catalog.cells, stored.cells, sizeof root->catalog.cells);
    decode_sealed(page, &root->sealed);
    if (root->format != FORMAT_VERSION || root->page < FIXED_PAGES ||
        at != (is_slot ? slot_page_of(root->checkpoint) : root->page)) {
        return page_damage(file, at, "the root is out of its place");
    }
    return root_check_figures(file, root, at);
}

pmg_status root_read(const page_file *file, uint32_t at, const store_uuid *uuid, store_root *root) {
    uint8_t page[PAGE_BYTES];
    TRY(os_read(file->file, page, sizeof page, (uint64_t)at * PAGE_BYTES));
    return root_decode(file, page, at, uuid, root);
}

/* A slot that is torn, or was never written, is passed over. Whether that has lost a checkpoint
 * cannot be told here: the log says which ones were committed. */
pmg_status root_read_newest(const page_file *file, const store_uuid *uuid, store_root *root) {
    root->checkpoint = 0;
    for (uint32_t at = FIRST_SLOT_PAGE; at < FIXED_PAGES; at++) {
        store_root found = {0};
        pmg_status status = root_read(file, at, uuid, &found);
        TRY(status == PMG_DAMAGED ? PMG_OK : status);
        if (status == PMG_OK && found.checkpoint > root->checkpoint) {
            *root = found;
        }
    }
    return root->checkpoint > 0
               ? PMG_OK
               : page_damage(file, FIRST_SLOT_PAGE, "neither slot holds a sound root");
}

pmg_status root_read_confirmed(const page_file *file, const store_uuid *uuid, uint64_t confirmed,
                               store_root *root) {
    TRY(root_read(file, slot_page_of(confirmed), uuid, root));
    return root->checkpoint >= confirmed
               ? PMG_OK
               : page_damage(file, slot_page_of(confirmed),
                             "the root's slot is damaged or out of date: the log knows of a later "
                             "checkpoint than the file holds");
}

pmg_status root_write_slot(const page_file *file, const store_root *root) {
    uint8_t page[PAGE_BYTES];
    root_encode(root, SLOT_MAGIC, page);
    return os_write(file->file, page, sizeof page,
                    (uint64_t)slot_page_of(root->checkpoint) * PAGE_BYTES);
}
