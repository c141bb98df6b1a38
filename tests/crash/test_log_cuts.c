/* Power cuts under the log alone. */
#include "tests/crash/log_life.h"

START_TEST(log_survives_a_cut_at_every_moment) {
    crash_plan plan = {
        .live = log_life, .variant = (unsigned)_i, .dwells_on_names = _i == LOG_SMALL_RECORDS};
    unsigned runs = test_scale();
    plan.stride = (_i == LOG_LARGE_RECORDS && test_scale() == 1 ? 4 : 1) * crash_thinning();
    for (unsigned run = 0; run < runs; run++) {
        plan.seed = test_seed() + run;
        EXPECT_OK(crash_explore(&plan));
    }
    crash_report(&plan, "log");
    EXPECT(plan.deaths_in_recovery > 0);
}

Suite *test_suite(void) {
    Suite *suite = suite_create("log cuts");
    tcase_add_loop_test(test_case(suite, "cuts"), log_survives_a_cut_at_every_moment,
                        LOG_SMALL_RECORDS, LOG_LARGE_RECORDS + 1);
    return suite;
}
