/* Each write, sync, allocation and other call fails in turn. The workload must get a proper error
 * or none, finish after trying again, leak nothing, and survive a power cut at its end or before.
 */
#include "tests/crash/faults.h"
#include "tests/crash/store_life.h"

#include <inttypes.h>
#include <stdio.h>

enum { QUICK_FAULTS = 180 / SLOWDOWN };

static fault_kind kind;
static uint64_t failing_call;
static uint64_t calls;

static pmg_status faulty_life(life *self) {
    if (self->deaths > 0) {
        return store_life(self);
    }
    faults_start(kind, failing_call);
    pmg_status status = store_life(self);
    calls = faults_counted();
    faults_stop();
    TRY(status);
    PROMISED(faults_leaked() == 0, "%" PRId64 " blocks, files or mappings leaked", faults_leaked());
    return PMG_OK;
}

static void run_with_fault(crash_plan *plan, uint64_t call) {
    failing_call = call;
    if (crash_try(plan) != PMG_OK) {
        ck_abort_msg("fault %d at call %" PRIu64 ": %s", kind, call, pmg_error_message());
    }
}

START_TEST(each_call_fails_in_turn) {
    kind = (fault_kind)(_i % FAULT_KINDS);
    crash_plan plan = {.live = faulty_life,
                       .seed = test_seed() + (uint64_t)_i,
                       .variant = store_variant(WORK_BRIEFLY, (unsigned)_i / FAULT_KINDS +
                                                                  2 * (unsigned)(test_seed() % 3))};
    run_with_fault(&plan, UINT64_MAX);
    uint64_t total = calls;
    uint64_t stride = test_scale() > 1 ? 1 : total / QUICK_FAULTS + 1;
    EXPECT(total > 0);
    for (uint64_t call = test_seed() % stride; call < total; call += stride) {
        run_with_fault(&plan, call);
    }
    (void)printf("fault %d: one in %" PRIu64 " of %" PRIu64 " calls\n", kind, stride, total);
}

Suite *test_suite(void) {
    Suite *suite = suite_create("faults");
    int stores = test_scale() < MODEL_KINDS ? (int)test_scale() : MODEL_KINDS;
    tcase_add_loop_test(test_case(suite, "faults"), each_call_fails_in_turn, 0,
                        FAULT_KINDS * stores);
    return suite;
}
