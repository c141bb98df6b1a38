/* The digest of a catalog is the sum of a hash of each key and property. Commits keep it up, and
 * verify computes it afresh, so a merge or a migration that loses or alters a cell is found out.
 *
 * A bulk load's history hash includes the digest. So its definition can never change, whatever the
 * format: two releases must give the same load the same hash. docs/format.md spells it out. */
#ifndef PMG_ENGINE_CATALOG_DIGEST_H
#define PMG_ENGINE_CATALOG_DIGEST_H

#include "engine/catalog/tables.h"

/* What a cell that holds a value adds to the digest. A derived table adds nothing. */
uint64_t cell_digest(catalog_table table, const char *name, const cell *counted);

/* The sum of that over a view's cells, leaving out removals. */
uint64_t cells_digest(catalog_table table, const cell_view *cells);

#endif
