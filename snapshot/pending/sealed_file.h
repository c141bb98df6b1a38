/* A sealed layer: the changes to edges and vertices of a layer, in a file that is written once and
 * then mapped. The runs lie there as they do in memory, so readers use them in place, and all
 * processes share one copy. A sealed layer has no cells, since those go into the catalog.
 *
 *   header    the stamp, the layer's id, and the figures of each run
 *   3 runs    out-edges, in-edges, vertices. Each has, aligned to 64 bytes: the checksums of its
 *             stripes, its buckets, its balances, and its keys, states and weights
 *   header    again, so that one bad block cannot cost the whole file
 *
 * 1. Opening reads only the header, and the stripes at which a fold has stopped. All else is
 *    checked when it is first used (run_stripes.h).
 * 2. The layer keeps its mapping and no descriptor, so it stays readable once the file is deleted.
 * 3. The file's random id seeds its checksums, so no part of another file can pass for its own. */
#ifndef PMG_SNAPSHOT_PENDING_SEALED_FILE_H
#define PMG_SNAPSHOT_PENDING_SEALED_FILE_H

#include "engine/root/sealed_list.h"
#include "snapshot/pending/layer.h"

typedef struct sealed_name {
    char text[32];
} sealed_name;

sealed_name sealed_name_of(uint64_t id);

/* Gives 0 if the name is not that of a sealed layer. */
uint64_t sealed_id_in_name(const char *name);

/* The store that a layer belongs to. */
typedef struct sealed_home {
    const os_dir *folder;
    store_uuid uuid;
    uint64_t id_bound;
} sealed_home;

/* Writes and syncs the file, but not its folder, and gives the mapped layer. A failure leaves no
 * file. */
pmg_status sealed_file_write(const sealed_home *home, const layer *changes, layer **sealed);

/* Gives the whole layer, however much of it is folded. A missing file is PMG_NOT_FOUND. */
pmg_status sealed_file_open(const sealed_home *home, const sealed_entry *entry, layer **sealed);

sealed_entry sealed_file_entry(const layer *sealed);

/* The whole mapping, unchecked. */
byte_span sealed_file_bytes(const layer *sealed);

/* Checks the layer's changes, and writes them as sealed_file_write() does, but under the layer's
 * own id, in another store. A file of that name is replaced, so no root there may name one. */
pmg_status sealed_file_copy(const sealed_home *home, const layer *sealed, layer **copy);

/* Checks every byte of the file. PMG_DAMAGED names the first fault. */
pmg_status sealed_file_verify(const layer *sealed);

/* The open layers of a root, oldest first. It holds a reference to each, and starts zeroed. */
typedef struct layer_stack {
    size_t count;
    layer *layers[MAX_SEALED];
} layer_stack;

/* Releases the layers from `count` on. */
void layer_stack_cut(layer_stack *stack, size_t count);

/* Replaces `stack` by the layers of `from`, from number `first` on. */
void layer_stack_copy(layer_stack *stack, const layer_stack *from, size_t first);

/* Adds what is not folded yet of an entry's layer, and opens it unless `known` has it open. */
pmg_status layer_stack_add_entry(layer_stack *stack, const sealed_home *home,
                                 const sealed_entry *entry, const layer_stack *known);

#endif
