/* A store whose root is edited and then given its right checksum. */
#include "tests/fuzz/edited_store.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    fuzz_input input = {data, size};
    edited_store *store = edited_store_begin(&input);
    fuzz_edit(&input, (uint8_t *)&store->root + sizeof(file_stamp),
              sizeof store->root - sizeof(file_stamp));
    root_encode(&store->root, store->pages + (size_t)store->root_page * PAGE_BYTES);
    edited_store_use(store);
    return 0;
}
