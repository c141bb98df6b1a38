/* LMDB with a source as the key and its targets as sorted duplicates of fixed size. A batch is
 * sorted and then written through one cursor; a list is read a page at a time. */
#include "tools/bench/files.h"
#include "tools/bench/sides/table.h"

#include <lmdb.h>

#define MAP_BYTES ((size_t)32 << 30)
enum { LOAD_VERTICES_PER_COMMIT = 1 << 18 };

static struct {
    MDB_env *env;
    MDB_dbi edges;
    MDB_txn *txn; /* the reading one stays open from one read to the next */
    MDB_cursor *cursor;
} table;

/* Whether the call found what it looked for. */
static bool check(int code) {
    if (code != MDB_SUCCESS && code != MDB_NOTFOUND && code != MDB_KEYEXIST) {
        die("LMDB: %s", mdb_strerror(code));
    }
    return code == MDB_SUCCESS;
}

static void begin(unsigned flags) {
    unsigned layout = MDB_INTEGERKEY | MDB_DUPSORT | MDB_DUPFIXED | MDB_INTEGERDUP;
    check(mdb_txn_begin(table.env, NULL, flags, &table.txn));
    if (!table.edges) {
        check(mdb_dbi_open(table.txn, NULL, layout, &table.edges));
    }
    check(mdb_cursor_open(table.txn, table.edges, &table.cursor));
}

static void end(void) {
    if (table.txn) {
        mdb_cursor_close(table.cursor);
        check(mdb_txn_commit(table.txn));
        table.txn = NULL;
    }
}

static void open_table(const char *path) {
    check(mdb_env_create(&table.env));
    check(mdb_env_set_mapsize(table.env, MAP_BYTES));
    check(mdb_env_open(table.env, path, MDB_NOMEMINIT, 0644));
    table.edges = 0;
    begin(0);
    end();
}

static void close_table(void) {
    end();
    mdb_env_close(table.env);
}

static void load(const char *path, const void *context) {
    const graph *g = context;
    files_make_directory(path);
    open_table(path);
    for (pmg_id v = 0; v < g->bound; v++) {
        if (v % LOAD_VERTICES_PER_COMMIT == 0) {
            end();
            begin(0);
        }
        for (uint64_t j = g->offsets[v]; j < g->offsets[v + 1]; j++) {
            pmg_id target = g->targets[j];
            check(mdb_cursor_put(table.cursor, &(MDB_val){sizeof v, &v},
                                 &(MDB_val){sizeof target, &target},
                                 j == g->offsets[v] ? MDB_APPEND : MDB_APPENDDUP));
        }
    }
    close_table();
}

static text prepare(const graph *g) {
    return files_prepare(format("%s.lmdb", g->name).chars, load, g);
}

static bool find(pmg_id source, pmg_id target) {
    return check(mdb_cursor_get(table.cursor, &(MDB_val){sizeof source, &source},
                                &(MDB_val){sizeof target, &target}, MDB_GET_BOTH));
}

static void change(stream edges, bool deleting) {
    uint64_t *words = stream_sorted(edges);
    end();
    begin(0);
    for (size_t i = 0; i < edges.count; i++) {
        pmg_id source = (pmg_id)(words[i] >> 32);
        pmg_id target = (pmg_id)words[i];
        if (!deleting) {
            check(mdb_cursor_put(table.cursor, &(MDB_val){sizeof source, &source},
                                 &(MDB_val){sizeof target, &target}, MDB_NODUPDATA));
        } else if (find(source, target)) {
            check(mdb_cursor_del(table.cursor, 0));
        }
    }
    end();
    pmg_free(words);
}

static bool has_edge(pmg_id source, pmg_id target) {
    if (!table.txn) {
        begin(MDB_RDONLY);
    }
    return find(source, target);
}

/* `data` comes as the first target, and MDB_GET_MULTIPLE leaves it so if that is the only one. */
static uint64_t scan_list(pmg_id source, MDB_val key, MDB_val data) {
    uint64_t sum = 0;
    for (MDB_cursor_op step = MDB_GET_MULTIPLE;
         check(mdb_cursor_get(table.cursor, &key, &data, step)); step = MDB_NEXT_MULTIPLE) {
        for (size_t at = 0; at < data.mv_size; at += sizeof(pmg_id)) {
            pmg_id target;
            memcpy(&target, (const char *)data.mv_data + at, sizeof target);
            sum += table_check(source, target);
        }
    }
    return sum;
}

static uint64_t scan(pmg_id first, pmg_id end_source) {
    if (!table.txn) {
        begin(MDB_RDONLY);
    }
    uint64_t sum = 0;
    pmg_id source = first;
    MDB_val key = {sizeof first, &first};
    MDB_val data;
    for (MDB_cursor_op step = MDB_SET_RANGE;
         source < end_source && check(mdb_cursor_get(table.cursor, &key, &data, step));
         step = MDB_NEXT_NODUP, source++) {
        memcpy(&source, key.mv_data, sizeof source);
        sum += source < end_source ? scan_list(source, key, data) : 0;
    }
    return sum;
}

const table_side lmdb_table = {"LMDB", prepare, open_table, close_table, change, has_edge, scan};
