/* Writes cells, in order, as the volumes of one tier. Threads pack the row groups. Memory holds
 * about three volumes: the cells that wait, the packed groups, and LMDB's copy of those. */
#ifndef PMG_ENGINE_CATALOG_TIER_WRITER_H
#define PMG_ENGINE_CATALOG_TIER_WRITER_H

#include "engine/catalog/catalog.h"
#include "engine/catalog/volume_write.h"

/* What all the tiers of one checkpoint share. */
typedef struct tier_settings {
    volume_shelf shelf;
    uint64_t volume_bytes; /* a volume ends once it is this large */
    int threads;
} tier_settings;

/* Small volumes bound the memory and the spare disk of a merge, and what a cold start checks. Large
 * ones keep the files of a large catalog few. */
uint64_t volume_bytes_for(uint64_t memory_bytes, uint64_t catalog_bytes);

typedef struct tier_options {
    uint64_t tier;
    bool has_filter;      /* worth its bytes only if there are older tiers to go on to */
    bool is_scratch;      /* for a sort on disk; see volume_write() */
    catalog_tally *tally; /* if not NULL, all that is written is counted into it */
} tier_options;

typedef struct tier_writer tier_writer;

/* Each volume is added to `into` once it is written. The settings are borrowed. */
pmg_status tier_writer_open(const tier_settings *settings, tier_options options, catalog *into,
                            tier_writer **writer);
void tier_writer_close(tier_writer *writer); /* accepts NULL */

/* Takes whole rows that come after all before. The cells are copied, but their names and bytes are
 * borrowed until the writer has finished. */
pmg_status tier_writer_feed(tier_writer *writer, catalog_table table, const cell_view *cells);
pmg_status tier_writer_finish(tier_writer *writer);

/* For threads that each have a range of one table's rows. A part is a writer that only packs what
 * it is fed, on the thread that feeds it, and counts it into `tally`. Finish it, append the parts
 * in the order of their rows, and close them. Appending writes nothing yet. */
pmg_status tier_writer_open_part(const tier_writer *whole, catalog_tally *tally,
                                 tier_writer **part);
pmg_status tier_writer_append(tier_writer *whole, tier_writer *part);

/* Writes the volumes that the appended parts fill, beside other work. The first call counts them,
 * and threads then each write some. The last call must follow, with the `outcome` of that, which it
 * returns unless it fails itself. In between, the writer may only be used to open parts. */
pmg_status tier_writer_plan_volumes(tier_writer *writer, size_t *count);
pmg_status tier_writer_write_volume(tier_writer *writer, size_t number);
pmg_status tier_writer_end_volumes(tier_writer *writer, pmg_status outcome);

/* How much it has packed so far, written or not. */
uint64_t tier_writer_bytes(const tier_writer *writer);

#endif
