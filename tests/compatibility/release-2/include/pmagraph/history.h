/* History: the times of commits, and keeping the log by age.
 *
 * Every commit has a time, in microseconds since the start of 1970 in UTC. It is in the commit's
 * result, in its log entry and in the info of its snapshots, and is no part of the history hash.
 * Times never go backwards: while the clock is behind the last commit, each new one is a
 * microsecond later than the one before. A commit that release 1 made has no time, shown as 0. */
#ifndef PMAGRAPH_HISTORY_H
#define PMAGRAPH_HISTORY_H

#include "../pmagraph.h"

#ifdef __cplusplus
extern "C" {
#endif

/* Keeps the log of the last so many seconds after a checkpoint has made it needless. If
 * pmg_set_keep_log() has set a size too, the log is let go once it is past either limit. That
 * happens a segment at a time, at checkpoints and closes. The setting is stored, and its default of
 * 0 means that age plays no part. */
PMG_API pmg_status pmg_set_keep_log_age(pmg_store *store, uint64_t seconds);

/* The commit that the store was at at that time: the last one that is not later, or 0. Give it to
 * pmg_log_open() to read what came afterwards. PMG_LOG_GAP names the commits among which it lies,
 * if their times are no longer in the log or release 1 made them. */
PMG_API pmg_status pmg_commit_at_time(pmg_store *store, int64_t time, uint64_t *commit);

#ifdef __cplusplus
}
#endif

#endif
