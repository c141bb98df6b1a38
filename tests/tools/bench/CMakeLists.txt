if(TARGET pmagraph-bench)
  include(../pytest.cmake)
  pmg_add_pytests(PMAGRAPH_BENCH=$<TARGET_FILE:pmagraph-bench>)
endif()
