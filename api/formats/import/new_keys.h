/* Gives ids to the keys that several blocks lacked, on all threads. They are the ids that settling
 * the blocks one after another would give. */
#ifndef PMG_API_FORMATS_IMPORT_NEW_KEYS_H
#define PMG_API_FORMATS_IMPORT_NEW_KEYS_H

#include "api/formats/import/block.h"

/* The blocks are in the order of their rows, and have no look-ups waiting. If the keys are few, it
 * leaves them to block_settle(), which must follow in any case. */
pmg_status blocks_add_keys(block *const *parts, size_t count);

#endif
