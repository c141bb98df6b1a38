/* The vertex subsets of frontier.h. The bitmap is always current, and the array of ids is sorted or
 * rebuilt from it when somebody asks. */
#include "api/algorithms/common/traversal.h"

enum { PRESENCE_BLOCK = 4096, PARALLEL_VERTICES = 4096, PARALLEL_LISTING = 4096, STRIPES = 32 };

pmg_status pmg_subset_create(pmg_snapshot *graph, pmg_subset **subset) {
    if (!graph || !subset) {
        return pmg_set_error(PMG_INVALID, "pmg_subset_create() was given NULL");
    }
    *subset = NULL;
    void *ids;
    TRY(alloc_by_id_unset(graph, sizeof(pmg_id), &ids));
    pmg_id bound = pmg_id_bound(graph);
    uint64_t *bits = pmg_alloc(bit_words(bound), sizeof *bits);
    pmg_subset *made = bits ? pmg_alloc(1, sizeof *made) : NULL;
    if (!made) {
        pmg_free(bits);
        pmg_free(ids);
        return PMG_NO_MEMORY;
    }
    *made = (pmg_subset){pmg_snapshot_retain(graph), bound, 0, bits, ids, IDS_ASCENDING};
    *subset = made;
    return PMG_OK;
}

void pmg_subset_free(pmg_subset *subset) {
    if (subset) {
        pmg_snapshot_release(subset->graph);
        pmg_free(subset->bits);
        pmg_free(subset->ids);
        pmg_free(subset);
    }
}

static void release_subset(void *resource) {
    pmg_subset_free(resource);
}

pmg_status job_subset(graph_job *job, pmg_subset **subset) {
    TRY(pmg_subset_create(job->graph, subset));
    return job_own(job, *subset, release_subset);
}

void pmg_subset_clear(pmg_subset *subset) {
    if (!subset) {
        return;
    }
    if (subset->ids_state == IDS_STALE || subset_is_dense(subset)) {
        memset(subset->bits, 0, bit_words(subset->bound) * sizeof(uint64_t));
    } else {
        for (size_t i = 0; i < subset->count; i++) {
            subset->bits[subset->ids[i] / 64] = 0;
        }
    }
    subset->count = 0;
    subset->ids_state = IDS_ASCENDING;
}

pmg_status pmg_subset_add(pmg_subset *subset, const pmg_id *vertices, size_t count) {
    if (!subset || (!vertices && count > 0)) {
        return pmg_set_error(PMG_INVALID, "pmg_subset_add() was given NULL");
    }
    for (size_t i = 0; i < count; i++) {
        if (vertices[i] >= subset->bound) {
            return pmg_set_error(PMG_INVALID, "the id %u is not below the snapshot's bound, %u",
                                 vertices[i], subset->bound);
        }
    }
    for (size_t i = 0; i < count; i++) {
        if (!pmg_bit(subset->bits, vertices[i])) {
            bit_set(subset->bits, vertices[i]);
            subset->ids[subset->count++] = vertices[i];
            subset->ids_state = subset->ids_state == IDS_STALE ? IDS_STALE : IDS_UNSORTED;
        }
    }
    return PMG_OK;
}

pmg_status pmg_subset_fill(pmg_subset *subset) {
    if (!subset) {
        return pmg_set_error(PMG_INVALID, "pmg_subset_fill() was given NULL");
    }
    pmg_subset_clear(subset);
    bool present[PRESENCE_BLOCK];
    for (pmg_id first = 0, end; first < subset->bound; first = end) {
        end = subset->bound - first > PRESENCE_BLOCK ? first + PRESENCE_BLOCK : subset->bound;
        TRY(pmg_vertices_present(subset->graph, first, end, present));
        for (pmg_id id = first; id < end; id++) {
            if (present[id - first]) {
                bit_set(subset->bits, id);
                subset->ids[subset->count++] = id;
            }
        }
    }
    return PMG_OK;
}

size_t pmg_subset_count(const pmg_subset *subset) {
    return subset ? subset->count : 0;
}

const uint64_t *pmg_subset_bits(const pmg_subset *subset) {
    return subset ? subset->bits : NULL;
}

static void list_words(pmg_subset *subset, size_t first, size_t end, size_t at) {
    for (size_t word = first; word < end; word++) {
        at += bit_list(subset->bits[word], word, subset->ids + at);
    }
}

static void list_bits(pmg_subset *subset) {
    size_t words = bit_words(subset->bound);
    if (subset->count < PARALLEL_LISTING) {
        list_words(subset, 0, words, 0);
        return;
    }
    size_t starts[STRIPES] = {0};
    for (size_t i = 1; i < STRIPES; i++) {
        starts[i] =
            starts[i - 1] + bit_count(subset->bits, words * (i - 1) / STRIPES, words * i / STRIPES);
    }
#pragma omp parallel for schedule(dynamic) num_threads(pmg_team(pmg_threads()))
    for (size_t i = 0; i < STRIPES; i++) {
        list_words(subset, words * i / STRIPES, words * (i + 1) / STRIPES, starts[i]);
    }
}

const pmg_id *pmg_subset_ids(pmg_subset *subset) {
    if (!subset) {
        return NULL;
    }
    if (subset->ids_state == IDS_UNSORTED && !subset_is_dense(subset)) {
        /* With so few members, the rest of the array is room enough for the sort's scratch
         * space. */
        ids_sort(subset->ids, subset->count, subset->ids + subset->count);
    } else if (subset->ids_state != IDS_ASCENDING) {
        list_bits(subset);
    }
    subset->ids_state = IDS_ASCENDING;
    return subset->ids;
}

void pmg_vertex_map(pmg_subset *subset, pmg_vertex_fn visit, void *context) {
    if (!subset || !visit) {
        return;
    }
    const pmg_id *members = pmg_subset_ids(subset);
    size_t count = subset->count;
#pragma omp parallel for schedule(dynamic, 1024)                                                   \
    num_threads(pmg_team(count < PARALLEL_VERTICES ? 1 : pmg_threads()))
    for (size_t i = 0; i < count; i++) {
        if (!visit(context, members[i])) {
            __atomic_fetch_and(&subset->bits[members[i] / 64], ~((uint64_t)1 << (members[i] % 64)),
                               __ATOMIC_RELAXED);
        }
    }
    subset->count = 0;
    for (size_t i = 0; i < count; i++) {
        if (pmg_bit(subset->bits, members[i])) {
            subset->ids[subset->count++] = members[i];
        }
    }
}
