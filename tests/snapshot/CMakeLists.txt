pmg_add_tests()

# With this seed a damaged slot of an LMDB page points at a sound record further on.
add_test(NAME snapshot_recover_misplaced_record COMMAND snapshot_recover)
set_tests_properties(snapshot_recover_misplaced_record PROPERTIES
  ENVIRONMENT "PMG_TEST_SEED=991;CK_RUN_CASE=sweep;OMP_WAIT_POLICY=passive")
