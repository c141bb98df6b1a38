/* SQLite with an edge packed into the row id, which is its fastest key. It has a write-ahead log
 * with full syncs, the file to itself and mapped, a cache of 1 GiB, and prepared statements. */
#include "tools/bench/files.h"
#include "tools/bench/sides/table.h"

#include <sqlite3.h>

enum { INSERT, DELETE, FIND, RANGE, STATEMENTS };

static struct {
    sqlite3 *db;
    sqlite3_stmt *statements[STATEMENTS];
} table;

/* Whether a step gave a row. */
static bool check(int code) {
    if (code != SQLITE_OK && code != SQLITE_ROW && code != SQLITE_DONE) {
        die("SQLite: %s", sqlite3_errmsg(table.db));
    }
    return code == SQLITE_ROW;
}

static void execute(const char *sql) {
    check(sqlite3_exec(table.db, sql, NULL, NULL, NULL));
}

static void open_table(const char *path) {
    static const char *const sql[STATEMENTS] = {
        [INSERT] = "INSERT OR IGNORE INTO edges VALUES (?)",
        [DELETE] = "DELETE FROM edges WHERE edge = ?",
        [FIND] = "SELECT 1 FROM edges WHERE edge = ?",
        [RANGE] = "SELECT edge FROM edges WHERE edge >= ? AND edge < ?"};
    check(sqlite3_open_v2(format("%s/edges.db", path).chars, &table.db,
                          SQLITE_OPEN_READWRITE | SQLITE_OPEN_CREATE | SQLITE_OPEN_NOMUTEX, NULL));
    execute("PRAGMA locking_mode = EXCLUSIVE; PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL;"
            "PRAGMA cache_size = -1048576; PRAGMA mmap_size = 2000000000;"
            "CREATE TABLE IF NOT EXISTS edges (edge INTEGER PRIMARY KEY)");
    for (int i = 0; i < STATEMENTS; i++) {
        check(sqlite3_prepare_v2(table.db, sql[i], -1, &table.statements[i], NULL));
    }
}

static void close_table(void) {
    for (int i = 0; i < STATEMENTS; i++) {
        sqlite3_finalize(table.statements[i]);
    }
    check(sqlite3_close(table.db));
}

static bool run(int which, uint64_t edge) {
    sqlite3_stmt *statement = table.statements[which];
    check(sqlite3_bind_int64(statement, 1, (sqlite3_int64)edge));
    bool found = check(sqlite3_step(statement));
    check(sqlite3_reset(statement));
    return found;
}

static void load(const char *path, const void *context) {
    const graph *g = context;
    files_make_directory(path);
    open_table(path);
    execute("BEGIN");
    for (pmg_id v = 0; v < g->bound; v++) {
        for (uint64_t j = g->offsets[v]; j < g->offsets[v + 1]; j++) {
            run(INSERT, edge_word(v, g->targets[j]));
        }
    }
    execute("COMMIT");
    close_table();
}

static text prepare(const graph *g) {
    return files_prepare(format("%s.sqlite", g->name).chars, load, g);
}

static void change(stream edges, bool deleting) {
    uint64_t *words = stream_sorted(edges);
    execute("BEGIN");
    for (size_t i = 0; i < edges.count; i++) {
        run(deleting ? DELETE : INSERT, words[i]);
    }
    execute("COMMIT");
    pmg_free(words);
}

static bool has_edge(pmg_id source, pmg_id target) {
    return run(FIND, edge_word(source, target));
}

static uint64_t scan(pmg_id first, pmg_id end) {
    sqlite3_stmt *range = table.statements[RANGE];
    uint64_t sum = 0;
    check(sqlite3_bind_int64(range, 1, (sqlite3_int64)edge_word(first, 0)));
    check(sqlite3_bind_int64(range, 2, (sqlite3_int64)edge_word(end, 0)));
    while (check(sqlite3_step(range))) {
        uint64_t edge = (uint64_t)sqlite3_column_int64(range, 0);
        sum += table_check((pmg_id)(edge >> 32), (pmg_id)edge);
    }
    check(sqlite3_reset(range));
    return sum;
}

const table_side sqlite_table = {"SQLite", prepare,  open_table, close_table,
                                 change,   has_edge, scan};
