/* Waiting for commits, from any handle in any process. It needs no right to write.
 *
 *     pmg_watch_open(store, &watch);
 *     pmg_log_open(store, since, &log);
 *     while (pmg_watch_log(watch, log, PMG_WAIT_FOREVER, &entry) == PMG_OK) {
 *         pmg_batch_visit(entry.batch, on_change, context);
 *     }
 *
 * The system wakes a watch through inotify, so an idle one costs nothing. Where inotify refuses, as
 * it does past fs.inotify.max_user_instances, the watch looks 20 times a second instead.
 *
 * The rules at the top of pmagraph.h hold here too. A watch belongs to one thread at a time, and
 * serves one handle or one log reader: a wait for one of them uses up the news for any other. */
#ifndef PMAGRAPH_WATCH_H
#define PMAGRAPH_WATCH_H

#include "../pmagraph.h"

#ifdef __cplusplus
extern "C" {
#endif

/* As a time limit: none. In the calls here, 0 does not wait, just as PMG_NO_WAIT does not. */
#define PMG_WAIT_FOREVER INT64_MAX

typedef struct pmg_watch pmg_watch;

/* Opens a watch on the store. It keeps no snapshot and no log. */
PMG_API pmg_status pmg_watch_open(pmg_store *store, pmg_watch **watch);

/* Releases a watch and its descriptor. */
PMG_API void pmg_watch_close(pmg_watch *watch);

/* Waits until a commit later than `after` is durable, and gives the newest that is; `commit` may be
 * NULL. The next snapshot of `store`, which is the handle that the watch was opened on, shows it.
 * At the time limit this gives PMG_DONE, and PMG_NOT_FOUND if the store has been removed. A signal
 * does not end the wait. */
PMG_API pmg_status pmg_watch_commit(pmg_watch *watch, pmg_store *store, uint64_t after,
                                    int64_t wait_ms, uint64_t *commit);

/* pmg_log_next() on a reader of that handle, but it gives PMG_DONE only at the time limit. */
PMG_API pmg_status pmg_watch_log(pmg_watch *watch, pmg_log *log, int64_t wait_ms,
                                 pmg_log_entry *entry);

/* A descriptor for the application's poll(), epoll or event loop; -1 for a NULL watch. Call one of
 * the two functions above with PMG_NO_WAIT until it gives PMG_DONE. From then on the descriptor
 * becomes readable at the next commit, and sometimes without one. Never read or close it. */
PMG_API int pmg_watch_descriptor(const pmg_watch *watch);

#ifdef __cplusplus
}
#endif

#endif
