/* What pmagraph aims for. Machines differ, so a target is a ratio of two figures, or a size. */
#include "tools/bench/baseline.h"
#include "tools/bench/report/report.h"
#include "tools/bench/sides/analyst.h"
#include "tools/bench/sides/links.h"

#define OURS "pmagraph"
#define DURABLE_PEERS "LMDB,SQLite,RocksDB"
#define MEMORY_PEERS "BP-CSR,CPMA"

typedef struct judge {
    verdict_fn visit;
    void *context;
    int large; /* scales */
    int small;
} judge;

static void at_least(const judge *j, text what, double value, double target) {
    if (isfinite(value)) {
        j->visit(j->context, &(verdict){what.chars, value, target, true, value >= target});
    }
}

static void at_most(const judge *j, text what, double value, double target) {
    if (isfinite(value)) {
        j->visit(j->context, &(verdict){what.chars, value, target, false, value <= target});
    }
}

static double ours(text row) {
    return figure_value(row.chars, OURS);
}

static double ratio(text row, const char *side, const char *others) {
    return figure_value(row.chars, side) / figure_value(row.chars, others);
}

/* These two name the best of the other sides in what they report. */
static text describe(text row, const char *side, const char *others) {
    const figure *other = figure_best(row.chars, others);
    return format("%s: %s / %s", row.chars, side, other ? other->side : others);
}

static void rate_at_least(const judge *j, text row, const char *others, double target) {
    at_least(j, describe(row, OURS, others), ratio(row, OURS, others), target);
}

static void cost_at_most(const judge *j, text row, const char *side, const char *others,
                         double target) {
    at_most(j, describe(row, side, others), ratio(row, side, others), target);
}

static void judge_updates(const judge *j) {
    rate_at_least(j, format("commit/1-thread"), "bare*", 0.85);
    at_least(j, format("commit/8-threads / commit/1-thread"),
             ours(format("commit/8-threads")) / ours(format("commit/1-thread")), 4);
    for (int deleting = 0; deleting < 2; deleting++) {
        const char *verb = deleting ? "delete" : "insert";
        rate_at_least(j, format("%s/kron-%d/100", verb, j->small), DURABLE_PEERS, 2.5);
        rate_at_least(j, format("%s/kron-%d/10000", verb, j->small), DURABLE_PEERS, 10);
        rate_at_least(j, format("%s/kron-%d/1000000", verb, j->small), DURABLE_PEERS, 5);
    }
    rate_at_least(j, format("commit/new-store"), "bare*", 0.85);
    for (int batch = 1000; batch <= 1000000; batch *= 10) {
        rate_at_least(j, format("insert/kron-%d/%d", j->large, batch), MEMORY_PEERS,
                      batch == 1000 ? 1 : 2);
    }
    for (int batch = 10000; batch <= 1000000; batch *= 100) {
        text by_default = format("insert-default/kron-%d/%d", j->large, batch);
        text numbered = format("insert/kron-%d/%d", j->large, batch);
        at_least(j, format("%s: pmagraph / the better in-memory PMA", by_default.chars),
                 ours(by_default) / figure_value(numbered.chars, MEMORY_PEERS), 1);
        text keyed = format("insert-keyed/kron-%d/%d", j->large, batch);
        at_least(j, format("%s: keyed / numbered", keyed.chars),
                 ours(keyed) / ours(format("insert/kron-%d/%d", j->large, batch)), 1.0 / 3);
    }
    cost_at_most(j, format("latency/kron-%d/100", j->small), OURS ":checkpoint", OURS, 5);
    cost_at_most(j, format("latency/kron-%d/1000", j->large), OURS ":checkpoint", OURS, 5);
    rate_at_least(j, format("replay/kron-%d", j->large), OURS ":commit", 2);
}

static void judge_growth(const judge *j) {
    text small = format("growth/kron-%d", j->large), large = format("growth/kron-%d", j->large + 3);
    at_least(j, format("%s / %s", large.chars, small.chars), ours(large) / ours(small), 0.75);
    at_most(j, format("%s/written / %s/written", large.chars, small.chars),
            ours(format("%s/written", large.chars)) / ours(format("%s/written", small.chars)), 1.5);
    at_most(j, format("%s: longest / median commit", large.chars),
            ours(format("%s/longest", large.chars)) / ours(format("%s/median", large.chars)), 10);
    at_most(j, format("%s: disk / live data", large.chars), ours(format("%s/disk", large.chars)),
            1.5);
    static const char *const calls[] = {"commit", "commit-default", "checkpoint",
                                        "checkpoint-default"};
    for (size_t i = 0; i < COUNT(calls); i++) {
        at_most(j, format("serial/%s: percent", calls[i]), ours(format("serial/%s", calls[i])), 10);
    }
}

static void judge_reads(const judge *j) {
    for (int scale = j->small; scale <= j->large; scale += j->large - j->small) {
        rate_at_least(j, format("lookup/kron-%d/edge", scale), "LMDB", 2);
        rate_at_least(j, format("lookup/kron-%d/neighbors", scale), "LMDB", 2);
    }
    double opening = ours(format("open/kron-%d", j->large)) / ours(format("open/kron-12"));
    at_most(j, format("open/kron-%d / open/kron-12", j->large), opening, 2);
}

static void judge_analytics(const judge *j) {
    static const char *const kinds[] = {"kron", "uniform", "grid"};
    for (size_t i = 0; i < COUNT(kinds); i++) {
        double product = 1;
        int count = 0;
        for (kernel k = 0; k < KERNELS; k++) {
            if (kernel_suits(kinds[i], k) && k != PAGERANK) {
                cost_at_most(j, kernel_row(kinds[i], j->large, k), OURS, "GAP",
                             k == BFS ? 0.9 : 1.5);
                product *= ratio(kernel_row(kinds[i], j->large, k), OURS, "GAP");
                count++;
            }
        }
        at_most(j, format("run/%s: geometric mean of pmagraph / GAP", kinds[i]),
                pow(product, 1.0 / count), 1);
        cost_at_most(j, kernel_row(kinds[i], j->large, PAGERANK), OURS, "CSR", 1.05);
        text first = first_run_row(kinds[i], j->large), warm = kernel_row(kinds[i], j->large, BFS);
        at_most(j, format("%s: pmagraph / GAP", first.chars),
                ours(first) / figure_value(warm.chars, "GAP"), 1.5);
    }
    static const char *const searches[] = {"bfs", "sssp", "scc"};
    for (size_t i = 0; i < COUNT(searches); i++) {
        text row = format("serial/%s", searches[i]);
        at_most(j, format("%s: %% of the CPU time", row.chars), ours(row), 25);
    }
    text single = kernel_row("kron", j->large, PAGERANK_SINGLE);
    cost_at_most(j, single, OURS, "CSR", 0.9);
    cost_at_most(j, single, OURS ":reordered", "CSR:beside-reordered", 0.6);
    cost_at_most(j, kernel_row("kron", j->large, PAGERANK), OURS ":reordered",
                 "CSR:beside-reordered", 0.6);
    for (kernel k = 0; k < KERNELS; k++) {
        cost_at_most(j, kernel_row("kron", j->large, k), OURS ":pending", OURS ":not-pending",
                     1.15);
    }
}

static void judge_loading(const judge *j) {
    text import = format("import/kron-%d", j->small);
    cost_at_most(j, import, OURS, "DiGraph", 1);
    at_least(j, describe(import, "igraph", OURS), ratio(import, "igraph", OURS), 10);
    for (int compacting = 0; compacting < 2; compacting++) {
        text row = format("tenfold/kron-%d/%s", j->large, compacting ? "compact" : "import");
        cost_at_most(j, row, OURS, OURS ":tenth", 13);
        cost_at_most(j, format("%s/memory", row.chars), OURS, "allowed", 1);
    }
    static const char *const imports[] = {"import", "import-default", "import-people"};
    for (size_t i = 0; i < COUNT(imports); i++) {
        text row = format("serial/%s", imports[i]);
        at_most(j, format("%s: percent", row.chars), ours(row), 10);
    }
}

static void size_at_most(const judge *j, const char *state, const char *unit, double target) {
    text row = format("space/kron-%d/%s", j->large, state);
    at_most(j, format("%s: %s", row.chars, unit), ours(row), target);
}

static void judge_space(const judge *j) {
    size_at_most(j, "imported", "bytes per entry", 2.8);
    size_at_most(j, "churn", "bytes per entry", 3.4);
    size_at_most(j, "compacted", "bytes per entry", 2.3);
    size_at_most(j, "reordered", "bytes per entry", 1.7);
    size_at_most(j, "reordered/vertex-array", "bytes per vertex", 0.8);
    size_at_most(j, "churn/disk", "disk without the log / live data", 2.5);
    cost_at_most(j, format("space/kron-%d/thinned", j->small), OURS, OURS ":fresh", 1.1);
}

static void people_at_most(const judge *j, const char *name, const char *unit, double target) {
    at_most(j, format("%s: %s", people_row(name).chars, unit), ours(people_row(name)), target);
}

static void judge_people(const judge *j) {
    cost_at_most(j, people_row("disk"), OURS, "Ladybug", 0.7);
    cost_at_most(j, people_row("import"), OURS, "Ladybug", 1.0 / 3);
    cost_at_most(j, people_row("vertex-sum"), OURS, "Ladybug", 1);
    text wide = people_row("vertex-sum-wide");
    at_most(j, format("%s / vertex-sum", wide.chars), ours(wide) / ours(people_row("vertex-sum")),
            1.5);
    cost_at_most(j, people_row("edge-sum"), OURS, "Ladybug", 0.5);
    cost_at_most(j, people_row("pandas"), OURS, "Ladybug", 0.25);
    cost_at_most(j, people_row("from-arrow"), OURS, "CSV", 1);
    people_at_most(j, "cold", "KB for each request", 64);
    cost_at_most(j, people_row("find"), OURS, "Ladybug", 1);
    cost_at_most(j, people_row("find-indexed"), OURS, "SQLite", 1);
    text insert = people_row("insert");
    at_least(j, format("%s / insert-bare", insert.chars),
             ours(insert) / ours(people_row("insert-bare")), 0.5);
    rate_at_least(j, insert, "SQLite", 5);
    people_at_most(j, "insert/written", "bytes for each edge", 500);
    people_at_most(j, "result/written", "bytes for each vertex", 3 * sizeof(double));
}

static void judge_links(const judge *j) {
    static const char *const reads[] = {"of-type", "of-type-busy", "of-type-237", "latest"};
    for (size_t i = 0; i < COUNT(reads); i++) {
        cost_at_most(j, links_row(reads[i]), OURS, "SQLite", 0.5);
    }
    rate_at_least(j, links_row("mix-1"), "SQLite", 1);
    rate_at_least(j, links_row("mix-8"), "SQLite", 3);
    for (int ranking = 0; ranking < 2; ranking++) {
        text row = links_row(ranking ? "view-pagerank" : "view-wcc");
        double allowed =
            1.5 * figure_value(row.chars, OURS ":alone") + figure_value(row.chars, OURS ":scan");
        at_most(j, format("%s: view / (1.5 alone + scan)", row.chars), ours(row) / allowed, 1);
    }
}

static void judge_transactions(const judge *j) {
    enum { MOST_REPLAYED_MIB = 8 };
    rate_at_least(j, format("transactions/4-threads"), "SQLite", 2);
    rate_at_least(j, format("transactions/4-processes"), "SQLite", 1);
    for (int processes = 0; processes < 2; processes++) {
        text row = format("transactions/4-%s/least-share", processes ? "processes" : "threads");
        at_least(j, row, ours(row), 0.5);
    }
    cost_at_most(j, format("transactions/visit"), OURS, "SQLite", 2);
    for (int scale = j->small; scale <= j->large; scale += j->large - j->small) {
        text row = format("transactions/busy-open/kron-%d/most-replayed", scale);
        at_most(j, format("%s: MiB", row.chars), ours(row), MOST_REPLAYED_MIB);
    }
}

/* Nothing may get more than a tenth slower or larger, and an edge's property no slower at all. The
 * longest commit is a single event, and too noisy to judge so finely. */
static void judge_baseline(const judge *j) {
    size_t count;
    const figure *all = figures_all(&count);
    for (const figure *f = all; f < all + count; f++) {
        if (strcmp(f->side, BASELINE) != 0 || matches("*/longest", f->row)) {
            continue;
        }
        text row = format("%s", f->row);
        if (matches("*/s", f->unit)) {
            rate_at_least(j, row, BASELINE, 1 / 1.1);
        } else {
            cost_at_most(j, row, OURS, BASELINE, matches("*/edge-property", f->row) ? 1 : 1.1);
        }
    }
}

void targets_judge(verdict_fn visit, void *context) {
    judge j = {visit, context, large_scale(), small_scale()};
    judge_updates(&j);
    judge_growth(&j);
    judge_reads(&j);
    judge_analytics(&j);
    judge_loading(&j);
    judge_space(&j);
    judge_people(&j);
    judge_links(&j);
    judge_transactions(&j);
    judge_baseline(&j);
}
