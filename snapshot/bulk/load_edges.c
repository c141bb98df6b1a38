/* Gathers the plain edges of a load. */
#include "snapshot/bulk/load.h"

#include <math.h>

enum {
    /* One thread takes edges in pieces that stay in the cache between the loops over them. */
    PIECE_EDGES = 1 << 13,
    SHARED_EDGES = 1 << 15
};

typedef struct given_edges {
    const pmg_id *sources, *targets;
    const double *weights;
    size_t count;
    uint64_t loops;
} given_edges;

static given_edges edges_between(const given_edges *all, size_t first, size_t end) {
    return (given_edges){all->sources + first, all->targets + first,
                         all->weights ? all->weights + first : NULL, .count = end - first};
}

/* What one look at some edges finds. */
typedef struct edge_facts {
    uint64_t loops;
    pmg_id top;
    bool has_nan, weighted;
} edge_facts;

typedef struct shared_edges {
    given_edges edges;
    shares cut;
    bool mirrors;
    edge_columns room;
    edge_facts facts[MOST_THREAD_SHARES];
} shared_edges;

static given_edges share_of(const shared_edges *job, size_t share) {
    return edges_between(&job->edges, shares_start(job->cut, share),
                         shares_start(job->cut, share + 1));
}

static pmg_status survey_share(void *context, size_t share) {
    shared_edges *job = context;
    given_edges edges = share_of(job, share);
    edge_facts found = {0};
    for (size_t i = 0; i < edges.count; i++) {
        pmg_id source = edges.sources[i], target = edges.targets[i];
        pmg_id higher = source > target ? source : target;
        found.top = higher > found.top ? higher : found.top;
        found.loops += source == target;
    }
    for (size_t i = 0; edges.weights && i < edges.count; i++) {
        found.has_nan |= isnan(edges.weights[i]);
        found.weighted |= edges.weights[i] != 1;
    }
    job->facts[share] = found;
    return PMG_OK;
}

/* Cuts the edges into shares, and finds the facts of each and of all. */
static pmg_status survey(shared_edges *job, given_edges edges, int threads, edge_facts *all) {
    job->edges = edges;
    job->cut = shares_of(edges.count, SHARED_EDGES, threads);
    TRY(tasks_run(job->cut.count, threads, survey_share, job));
    *all = (edge_facts){0};
    for (const edge_facts *each = job->facts; each < job->facts + job->cut.count; each++) {
        all->top = each->top > all->top ? each->top : all->top;
        all->loops += each->loops;
        all->has_nan |= each->has_nan;
        all->weighted |= each->weighted;
    }
    return PMG_OK;
}

/* Refuses bad edges, counts the loops, and drops weights that are all 1. */
static pmg_status admit_edges(pmg_load *load, given_edges *edges) {
    shared_edges job;
    edge_facts facts;
    TRY(survey(&job, *edges, load_threads(load), &facts));
    TRY(facts.top < load->id_bound ? PMG_OK : load_check_id(load, facts.top));
    if (facts.has_nan) {
        return pmg_set_error(PMG_INVALID, "a weight cannot be NaN");
    }
    edges->weights = facts.weighted ? edges->weights : NULL;
    edges->loops = facts.loops;
    load_raise_bound(load, facts.top);
    return PMG_OK;
}

/* ---- On one thread, a piece at a time, whether or not the sorter's memory fills meanwhile ---- */

static pmg_status add_directed(edge_sorter *sorter, given_edges edges) {
    for (size_t done = 0, count; done < edges.count; done += count) {
        edge_columns room;
        count = edges.count - done;
        TRY(edge_sorter_claim(sorter, edges.weights, &count, &room));
        for (size_t i = 0, end = count; i < end; i++) {
            room.keys[i] = key_of(edges.sources[done + i], edges.targets[done + i]);
        }
        for (size_t i = 0; room.weights && i < count; i++) {
            room.weights[i] = edges.weights ? edges.weights[done + i] : 1;
        }
    }
    return PMG_OK;
}

/* Each mirror image follows its edge, so that both meet their duplicates in the same order. */
static pmg_status add_undirected(edge_sorter *sorter, given_edges edges) {
    enum { AT_ONCE = 512 };
    edge_key keys[2 * AT_ONCE];
    double weights[2 * AT_ONCE];
    for (size_t at = 0; at < edges.count;) {
        size_t count = 0, end = edges.count - at < AT_ONCE ? edges.count : at + AT_ONCE;
        for (; at < end; at++) {
            keys[count] = key_of(edges.sources[at], edges.targets[at]);
            keys[count + 1] = key_reversed(keys[count]);
            if (edges.weights) {
                weights[count] = weights[count + 1] = edges.weights[at];
            }
            count += 1 + (edges.sources[at] != edges.targets[at]);
        }
        edge_changes both = {keys, NULL, edges.weights ? weights : NULL, count};
        TRY(edge_sorter_add(sorter, &both, false));
    }
    return PMG_OK;
}

/* ---- On all threads, as many as the sorter has room for ---- */

static pmg_status fill_share(void *context, size_t share) {
    const shared_edges *job = context;
    given_edges edges = share_of(job, share);
    size_t at = shares_start(job->cut, share) * (1 + job->mirrors);
    for (size_t i = 0; job->mirrors && i < share; i++) {
        at -= job->facts[i].loops;
    }
    edge_columns room = columns_from(job->room, at);
    bool mirrors = job->mirrors;
    for (size_t i = 0, filled = 0; i < edges.count; i++) {
        edge_key key = key_of(edges.sources[i], edges.targets[i]);
        size_t last = filled + (mirrors && edges.sources[i] != edges.targets[i]);
        room.keys[last] = key_reversed(key);
        room.keys[filled] = key;
        if (room.weights) {
            room.weights[filled] = room.weights[last] = edges.weights ? edges.weights[i] : 1;
        }
        filled = last + 1;
    }
    return PMG_OK;
}

static pmg_status add_shared(pmg_load *load, given_edges edges, bool mirrors) {
    int threads = load_threads(load);
    shared_edges job = {edges, shares_of(edges.count, SHARED_EDGES, threads), .mirrors = mirrors};
    edge_facts facts = {0};
    TRY(mirrors ? survey(&job, edges, threads, &facts) : PMG_OK);
    size_t wanted = edges.count * (1 + mirrors) - facts.loops, claimed = wanted;
    TRY(edge_sorter_claim(&load->edges, edges.weights, &claimed, &job.room));
    ASSERT(claimed == wanted);
    return tasks_run(job.cut.count, threads, fill_share, &job);
}

/* ---- The calls ---- */

pmg_status load_admit_edges(pmg_load *load, const pmg_id *sources, const pmg_id *targets,
                            const double *weights, size_t count) {
    return admit_edges(load, &(given_edges){sources, targets, weights, .count = count});
}

pmg_status load_name_ends(pmg_load *load, const pmg_id *sources, const pmg_id *targets,
                          size_t count) {
    const graph_counts *old = &load->base->counts;
    bool undirected = load->base->kind & KIND_UNDIRECTED;
    bool may_name_holes = !load_is_numbered(load) && old->vertices < old->id_bound;
    if (may_name_holes) {
        TRY(id_set_add_shared(&load->named, sources, count, load_threads(load)));
    }
    return may_name_holes || (load_is_numbered(load) && !undirected)
               ? id_set_add_shared(&load->named, targets, count, load_threads(load))
               : PMG_OK;
}

static pmg_status add_all(pmg_load *load, const given_edges *all) {
    bool mirrors = load->base->kind & KIND_UNDIRECTED;
    for (size_t at = 0, count; at < all->count; at += count) {
        size_t left = all->count - at;
        count = min_of(left, edge_sorter_room(&load->edges, all->weights) / (1 + mirrors));
        bool is_shared = count >= (size_t)2 * SHARED_EDGES && load_threads(load) > 1;
        count = is_shared ? count : min_of(left, PIECE_EDGES);
        given_edges piece = edges_between(all, at, at + count);
        TRY(load_share_memory(load, count * (1 + mirrors)));
        TRY(load_name_ends(load, piece.sources, piece.targets, count));
        TRY(is_shared ? add_shared(load, piece, mirrors)
            : mirrors ? add_undirected(&load->edges, piece)
                      : add_directed(&load->edges, piece));
    }
    return PMG_OK;
}

pmg_status load_edges(pmg_load *load, const pmg_id *sources, const pmg_id *targets,
                      const double *weights, size_t count) {
    given_edges all = {sources, targets, weights, .count = count};
    TRY(count > 0 ? admit_edges(load, &all) : PMG_OK);
    load->loops += all.loops;
    return load_or_break(load, add_all(load, &all));
}
