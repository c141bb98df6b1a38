/* Power cuts under the log alone. */
#include "tests/crash/log_life.h"

#include <inttypes.h>
#include <stdio.h>

START_TEST(log_survives_a_cut_at_every_moment) {
    crash_plan plan = {.live = log_life, .variant = (unsigned)_i};
    unsigned runs = (_i == LOG_SMALL_RECORDS ? 2 : 1) * test_scale();
    plan.stride = _i == LOG_LARGE_RECORDS && test_scale() == 1 ? 4 : 1;
    for (unsigned run = 0; run < runs; run++) {
        plan.seed = test_seed() + run;
        EXPECT_OK(crash_explore(&plan));
    }
    (void)printf("log: %" PRIu64 " power cuts, %" PRIu64 " kills, %" PRIu64 " in recovery\n",
                 plan.power_cuts, plan.kills, plan.deaths_in_recovery);
    EXPECT(plan.deaths_in_recovery > 0);
}

Suite *test_suite(void) {
    Suite *suite = suite_create("log cuts");
    tcase_add_loop_test(test_case(suite, "cuts"), log_survives_a_cut_at_every_moment,
                        LOG_SMALL_RECORDS, LOG_LARGE_RECORDS + 1);
    return suite;
}
