#include "snapshot/resolve/advance.h"

#include "engine/base/check.h"

/* A smaller commit has not woken the team, and does not for its merges either. */
enum { LARGE_PAYLOAD_BYTES = 32 << 10 };

static pmg_status make_next(version *graph, byte_span payload, advance *step, version **made) {
    TRY(resolve(graph, payload, &step->how, made));
    if (step->how.last_commit != NEVER_COMMITTED) {
        (*made)->commit = step->how.last_commit;
        (*made)->time = step->time;
    }
    (*made)->history_hash = step->history_hash;
    return step->accept ? step->accept(step->context) : PMG_OK;
}

pmg_status version_advance(version *graph, byte_span payload, advance *step, version **next) {
    ASSERT(step->how.last_commit > graph->commit && step->how.last_commit > step->frozen);
    version *made = NULL;
    pmg_status status = make_next(graph, payload, step, &made);
    if (status != PMG_OK) {
        name_cache_clear(step->how.names);
        version_release(made);
        pmg_team_done();
        return status;
    }
    version_tidy(made, step->frozen,
                 payload.size < LARGE_PAYLOAD_BYTES ? 1 : resolution_threads(&step->how));
    pmg_team_done();
    *next = made;
    return PMG_OK;
}
