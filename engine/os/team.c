/* How many threads parallel work may use, without OpenMP harming the host.
 *
 * GCC's OpenMP runtime keeps a team of idle threads for each thread that has led a parallel region,
 * as large as its last one. That brings three dangers:
 *
 * 1. After a fork the runtime still counts on the team, whose threads are gone, and hangs.
 * 2. It ends the process when it cannot start a thread.
 * 3. A server with many threads would come to have a team for each. */
#include "engine/os/backend.h"
#include "engine/os/fork.h"

#include <link.h>
#include <omp.h>
#include <signal.h>
#include <stdatomic.h>

enum { MAX_THREADS = 1024, KEPT_TEAMS = 3, TRIAL_LASTS_NS = 1000000000 };

/* ---- Forks ---- */

static atomic_int chosen_threads;
static atomic_bool team_may_exist; /* a count above 1 was handed out */

typedef enum verdict { NOT_JUDGED, TEAM_IS_SAFE, TEAM_IS_LOST } verdict;
static _Atomic verdict fork_verdict;

static bool needs_openmp(const struct dl_phdr_info *object, const ElfW(Dyn) * dynamic) {
    uintptr_t names = 0;
    for (const ElfW(Dyn) *entry = dynamic; entry->d_tag != DT_NULL; entry++) {
        names = entry->d_tag == DT_STRTAB ? entry->d_un.d_ptr : names;
    }
    names += names < object->dlpi_addr ? object->dlpi_addr : 0; /* not every loader has done so */
    for (const ElfW(Dyn) *entry = dynamic; entry->d_tag != DT_NULL; entry++) {
        // NOLINTNEXTLINE(performance-no-int-to-ptr): the loader gives addresses as numbers
        const char *name = (const char *)(names + entry->d_un.d_val);
        if (entry->d_tag == DT_NEEDED && strncmp(name, "libgomp.", strlen("libgomp.")) == 0) {
            return true;
        }
    }
    return false;
}

/* Whether a loaded object links OpenMP and is not one of pmagraph's own libraries. */
static int is_other_user(struct dl_phdr_info *object, size_t size, void *context) {
    (void)size, (void)context;
    if (strstr(object->dlpi_name, "libpmagraph") || strstr(object->dlpi_name, "pmagraph/_native")) {
        return false;
    }
    for (size_t i = 0; i < object->dlpi_phnum; i++) {
        uintptr_t address = object->dlpi_addr + object->dlpi_phdr[i].p_vaddr;
        if (object->dlpi_phdr[i].p_type == PT_DYNAMIC) {
            // NOLINTNEXTLINE(performance-no-int-to-ptr): the loader gives addresses as numbers
            return needs_openmp(object, (const ElfW(Dyn) *)address);
        }
    }
    return false;
}

/* This runs before a fork, since in the child the loader's lock may be held by a thread that is
 * gone. It also runs as the library is loaded, for a fork that came before that. */
static atomic_bool host_links_openmp;

static void look_for_other_users(void) {
    if (!host_links_openmp) {
        host_links_openmp = dl_iterate_phdr(is_other_user, NULL);
    }
}

static bool team_is_lost(void) {
    verdict known = atomic_load_explicit(&fork_verdict, memory_order_relaxed);
    if (known == NOT_JUDGED) {
        known = forked_from_threads() && host_links_openmp ? TEAM_IS_LOST : TEAM_IS_SAFE;
        fork_verdict = known;
    }
    return known == TEAM_IS_LOST;
}

void pmg_set_threads(int threads) {
    atomic_store(&chosen_threads, threads < MAX_THREADS ? threads : MAX_THREADS);
}

int pmg_threads(void) {
    if (team_is_lost()) {
        return 1;
    }
    int threads = atomic_load_explicit(&chosen_threads, memory_order_relaxed);
    if (threads <= 0) {
        threads = omp_get_max_threads();
    }
    if (threads > 1 && !atomic_load_explicit(&team_may_exist, memory_order_relaxed)) {
        atomic_store(&team_may_exist, true);
    }
    return threads;
}

/* ---- Limits ---- */

/* `hiring` guards the two figures of the last trial, and is held until a new team has started. */
static pthread_mutex_t hiring = PTHREAD_MUTEX_INITIALIZER;
static int allowed_helpers; /* in all teams together */
static uint64_t trial_ends_ns;

static atomic_int all_helpers, keepers;
static pthread_key_t leader_key; /* only to learn that a thread has ended */
static bool has_leader_key;

/* The calling thread's team, without the thread itself, and whether it may keep that. */
static _Thread_local int own_helpers;
static _Thread_local bool is_keeper;
static _Thread_local bool may_be_spinning; /* it has had work since it last slept */

static void set_own_helpers(int helpers) {
    atomic_fetch_add(&all_helpers, helpers - own_helpers);
    own_helpers = helpers;
}

static void leader_has_ended(void *unused) {
    (void)unused;
    set_own_helpers(0);
    atomic_fetch_sub(&keepers, is_keeper);
}

static void *wait_at(void *barrier) {
    pthread_rwlock_rdlock(barrier);
    pthread_rwlock_unlock(barrier);
    return NULL;
}

/* Limits on threads come from the user, the control group, the address space and the whole system.
 * Only a trial covers them all. */
static int count_startable(int wanted) {
    static pthread_t started[2 * MAX_THREADS];
    pthread_rwlock_t barrier = PTHREAD_RWLOCK_INITIALIZER;
    sigset_t all, before;
    int count = 0;
    ASSERT_LOCKED(&hiring);
    (void)sigfillset(&all);
    (void)pthread_sigmask(SIG_SETMASK, &all, &before);
    pthread_rwlock_wrlock(&barrier);
    while (count < wanted && pthread_create(&started[count], NULL, wait_at, &barrier) == 0) {
        count++;
    }
    pthread_rwlock_unlock(&barrier);
    (void)pthread_sigmask(SIG_SETMASK, &before, NULL);
    for (int i = 0; i < count; i++) {
        (void)pthread_join(started[i], NULL);
    }
    return count;
}

/* How many more helpers this thread may have, of so many. A trial that was refused is not repeated
 * at once either, since the host gets no thread while it runs. */
static int allowance_locked(int more) {
    static bool was_refused;
    uint64_t now = os_now_ns();
    if (now > trial_ends_ns || (all_helpers + more > allowed_helpers && !was_refused)) {
        int startable = count_startable(2 * more);
        was_refused = startable < 2 * more;
        allowed_helpers = all_helpers + startable / 2;
        trial_ends_ns = now + TRIAL_LASTS_NS;
    }
    int room = allowed_helpers - all_helpers;
    return room < 0 ? 0 : room < more ? room : more;
}

static void grow_team(int helpers) {
    atomic_store(&team_may_exist, true);
    pthread_mutex_lock(&hiring);
    set_own_helpers(own_helpers + allowance_locked(helpers - own_helpers));
    if (own_helpers > 0 && !is_keeper && keepers < KEPT_TEAMS) {
        is_keeper = true;
        atomic_fetch_add(&keepers, 1);
    }
    if (has_leader_key) {
        (void)pthread_setspecific(leader_key, &leader_key);
    }
    /* The next trial must find these threads running. The compiler would drop an empty region. */
#pragma omp parallel num_threads(own_helpers + 1)
    atomic_store(&team_may_exist, true);
    pthread_mutex_unlock(&hiring);
}

int pmg_team(int wanted) {
    if (wanted <= 1 || team_is_lost() || omp_in_parallel()) {
        return 1;
    }
    int helpers = (wanted < MAX_THREADS ? wanted : MAX_THREADS) - 1;
    if (helpers > own_helpers) {
        grow_team(helpers);
    } else if (helpers < own_helpers) {
        set_own_helpers(helpers);
    }
    may_be_spinning = true;
    return own_helpers + 1;
}

void os_wait_with_team_asleep(void (*wait)(void *context), void *context) {
    bool has_spinners = may_be_spinning && own_helpers > 0 && !team_is_lost() && !omp_in_parallel();
    may_be_spinning = false;
    if (!has_spinners) {
        wait(context);
        return;
    }
    _Atomic uint32_t is_over = false;
#pragma omp parallel num_threads(own_helpers + 1)
    if (omp_get_thread_num() == 0) {
        wait(context);
        is_over = true;
        os_wake_word(&is_over);
    } else {
        while (!is_over) {
            os_wait_word(&is_over, false, 0);
        }
    }
}

void pmg_team_done(void) {
#ifndef KMP_VERSION_MAJOR /* in LLVM's runtime, all teams draw on one pool */
    if (own_helpers > 0 && !is_keeper && omp_pause_resource_all(omp_pause_soft) == 0) {
        set_own_helpers(0);
    }
#endif
}

/* ---- The life of the process ---- */

static void after_fork_in_child(void) {
    bool is_lost = fork_verdict == TEAM_IS_LOST || team_may_exist;
    fork_verdict = is_lost ? TEAM_IS_LOST : NOT_JUDGED;
    own_helpers = 0; /* there is no team to end, and `hiring` is never taken again if there was */
}

__attribute__((constructor)) static void begin_watching(void) {
    look_for_other_users();
    has_leader_key = pthread_key_create(&leader_key, leader_has_ended) == 0;
    (void)pthread_atfork(look_for_other_users, NULL, after_fork_in_child);
}

/* A thread that ends after dlclose() must not call into the library. */
__attribute__((destructor)) static void end_watching(void) {
    if (has_leader_key) {
        (void)pthread_key_delete(leader_key);
    }
}
