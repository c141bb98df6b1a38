/* RocksDB with an edge as a big-endian key without a value. It has Bloom filters, a block cache of
 * 1 GiB, LZ4 and background threads, and takes sorted, synced write batches. */
#include "tools/bench/files.h"
#include "tools/bench/sides/table.h"

#include <endian.h>
#include <rocksdb/c.h>

#define CACHE_BYTES ((size_t)1 << 30)
enum { BLOOM_BITS_PER_KEY = 10 };

static struct {
    rocksdb_t *db;
    rocksdb_options_t *options;
    rocksdb_readoptions_t *reading;
    rocksdb_writeoptions_t *writing;
    rocksdb_iterator_t *iterator; /* kept from one scan to the next */
    char *error;
} table;

static void check(void) {
    if (table.error) {
        die("RocksDB: %s", table.error);
    }
}

static rocksdb_options_t *make_options(void) {
    rocksdb_options_t *options = rocksdb_options_create();
    rocksdb_block_based_table_options_t *blocks = rocksdb_block_based_options_create();
    rocksdb_cache_t *cache = rocksdb_cache_create_lru(CACHE_BYTES);
    rocksdb_block_based_options_set_block_cache(blocks, cache);
    rocksdb_block_based_options_set_filter_policy(
        blocks, rocksdb_filterpolicy_create_bloom_full(BLOOM_BITS_PER_KEY));
    rocksdb_options_set_block_based_table_factory(options, blocks);
    rocksdb_block_based_options_destroy(blocks);
    rocksdb_cache_destroy(cache);
    rocksdb_options_set_create_if_missing(options, 1);
    rocksdb_options_set_compression(options, rocksdb_lz4_compression);
    rocksdb_options_set_level_compaction_dynamic_level_bytes(options, 1);
    rocksdb_options_increase_parallelism(options, pmg_threads() > 2 ? pmg_threads() : 2);
    return options;
}

static void open_table(const char *path) {
    table.options = make_options();
    table.reading = rocksdb_readoptions_create();
    table.writing = rocksdb_writeoptions_create();
    rocksdb_writeoptions_set_sync(table.writing, 1);
    rocksdb_writeoptions_set_memtable_insert_hint_per_batch(table.writing, 1);
    table.db = rocksdb_open(table.options, path, &table.error);
    check();
}

static void end_reading(void) {
    if (table.iterator) {
        rocksdb_iter_destroy(table.iterator);
        table.iterator = NULL;
    }
}

static void close_table(void) {
    end_reading();
    rocksdb_close(table.db);
    rocksdb_writeoptions_destroy(table.writing);
    rocksdb_readoptions_destroy(table.reading);
    rocksdb_options_destroy(table.options);
}

static void load(const char *path, const void *context) {
    const graph *g = context;
    text file = format("%s/load.sst", path);
    open_table(path);
    rocksdb_envoptions_t *environment = rocksdb_envoptions_create();
    rocksdb_sstfilewriter_t *writer = rocksdb_sstfilewriter_create(environment, table.options);
    rocksdb_sstfilewriter_open(writer, file.chars, &table.error);
    check();
    for (pmg_id v = 0; v < g->bound; v++) {
        for (uint64_t j = g->offsets[v]; j < g->offsets[v + 1]; j++) {
            uint64_t key = htobe64(edge_word(v, g->targets[j]));
            rocksdb_sstfilewriter_put(writer, (const char *)&key, sizeof key, "", 0, &table.error);
        }
    }
    rocksdb_sstfilewriter_finish(writer, &table.error);
    check();
    rocksdb_ingestexternalfileoptions_t *ingestion = rocksdb_ingestexternalfileoptions_create();
    rocksdb_ingest_external_file(table.db, (const char *[]){file.chars}, 1, ingestion,
                                 &table.error);
    check();
    rocksdb_ingestexternalfileoptions_destroy(ingestion);
    rocksdb_sstfilewriter_destroy(writer);
    rocksdb_envoptions_destroy(environment);
    close_table();
    files_remove(file.chars);
}

static text prepare(const graph *g) {
    return files_prepare(format("%s.rocksdb", g->name).chars, load, g);
}

static void change(stream edges, bool deleting) {
    uint64_t *words = stream_sorted(edges);
    rocksdb_writebatch_t *batch = rocksdb_writebatch_create();
    end_reading();
    for (size_t i = 0; i < edges.count; i++) {
        uint64_t key = htobe64(words[i]);
        if (deleting) {
            rocksdb_writebatch_delete(batch, (const char *)&key, sizeof key);
        } else {
            rocksdb_writebatch_put(batch, (const char *)&key, sizeof key, "", 0);
        }
    }
    rocksdb_write(table.db, table.writing, batch, &table.error);
    check();
    rocksdb_writebatch_destroy(batch);
    pmg_free(words);
}

static bool has_edge(pmg_id source, pmg_id target) {
    uint64_t key = htobe64(edge_word(source, target));
    rocksdb_pinnableslice_t *value =
        rocksdb_get_pinned(table.db, table.reading, (const char *)&key, sizeof key, &table.error);
    check();
    if (!value) {
        return false;
    }
    rocksdb_pinnableslice_destroy(value);
    return true;
}

static uint64_t scan(pmg_id first, pmg_id end) {
    if (!table.iterator) {
        table.iterator = rocksdb_create_iterator(table.db, table.reading);
    }
    uint64_t sum = 0;
    uint64_t key = htobe64(edge_word(first, 0));
    for (rocksdb_iter_seek(table.iterator, (const char *)&key, sizeof key);
         rocksdb_iter_valid(table.iterator); rocksdb_iter_next(table.iterator)) {
        size_t bytes;
        memcpy(&key, rocksdb_iter_key(table.iterator, &bytes), sizeof key);
        uint64_t edge = be64toh(key);
        if (edge >> 32 >= end) {
            break;
        }
        sum += table_check((pmg_id)(edge >> 32), (pmg_id)edge);
    }
    rocksdb_iter_get_error(table.iterator, &table.error);
    check();
    return sum;
}

const table_side rocksdb_table = {"RocksDB", prepare,  open_table, close_table,
                                  change,    has_edge, scan};
