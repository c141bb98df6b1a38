pmg_add_tests()

# The encoder is chosen once in a process, so its portable twin needs a run of its own.
add_test(NAME engine_pma_leaf_portable COMMAND engine_pma_leaf)
set_tests_properties(engine_pma_leaf_portable PROPERTIES ENVIRONMENT PMG_SIMD=portable)
