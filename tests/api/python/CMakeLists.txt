if(PMG_PYTHON)
  include(${PROJECT_SOURCE_DIR}/tests/tools/pytest.cmake)
  pmg_add_pytests(PYTHONPATH=${PROJECT_BINARY_DIR}/python OMP_WAIT_POLICY=passive)
endif()
