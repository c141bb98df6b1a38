/* A rank's own vertices, and its ghosts: those of other ranks that it needs.
 *
 * Each has a slot, and slots are in the order of ids. So values live in arrays by slot, whose size
 * follows the rank's share and its boundary, and the ghosts of one owner are adjacent. Ghosts and
 * owners agree once on that list. From then on a message names positions in it, in the smallest of
 * three forms: none if it covers all, a bitmap, or a list. */
#ifndef PMG_TOOLS_MPI_HALO_H
#define PMG_TOOLS_MPI_HALO_H

#include "tools/mpi/bits.h"
#include "tools/mpi/ranks.h"

typedef struct halo {
    ranks *job;
    uint64_t *members;      /* a bit for each id that has a slot */
    uint32_t *slots_before; /* for each word of those */
    size_t slots;
    size_t own, own_end; /* the slots of this rank's range */

    /* The own slots that are ghosts of rank r are lent[lent_start[r]] up to lent_start[r + 1]. */
    uint32_t *lent;
    size_t *lent_start;

    uint32_t *positions; /* room for those of any one message */
} halo;

/* Call halo_begin(), then halo_want() for each id that is needed, from any thread, and then
 * halo_end(). halo_destroy() follows whatever their statuses. */
pmg_status halo_begin(ranks *job, halo *ghosts);
pmg_status halo_end(halo *ghosts);
void halo_destroy(halo *ghosts);

static inline void halo_want(halo *ghosts, pmg_id id) {
    bits_set(ghosts->members, id);
}

/* Not collective: the slots of members. `slots` may be `ids`. */
void halo_slots(const halo *ghosts, const pmg_id *ids, size_t count, uint32_t *slots);

static inline size_t halo_own_slot(const halo *ghosts, pmg_id id) {
    return ghosts->own + (id - ghosts->job->first);
}

static inline pmg_id halo_own_id(const halo *ghosts, size_t slot) {
    return ghosts->job->first + (pmg_id)(slot - ghosts->own);
}

/* Receives the items of one message, for these slots. */
typedef void (*halo_take_fn)(void *context, const uint32_t *slots, const void *items, size_t count);

typedef struct halo_update {
    bool to_owners;         /* from ghosts; else from owners to their ghosts */
    const uint64_t *chosen; /* a bit for each slot to send; NULL for all */
    void *items;            /* by slot */
    size_t item_bytes;      /* 0, 4 or 8 */
    halo_take_fn take;      /* NULL to store what arrives in `items` */
    void *context;
} halo_update;

pmg_status halo_send(halo *ghosts, halo_update update);

/* Lowers each own vertex's item to the least that any of its ghosts has. */
pmg_status halo_send_least(halo *ghosts, pmg_id *items);

/* Threads may lower one item at once. */
static inline void lower_id(pmg_id *item, pmg_id offer) {
    pmg_id known = __atomic_load_n(item, __ATOMIC_RELAXED);
    while (offer < known && !__atomic_compare_exchange_n(item, &known, offer, true,
                                                         __ATOMIC_RELAXED, __ATOMIC_RELAXED)) {
    }
}

#endif
