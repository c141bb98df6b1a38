# Makes one test of each test_*.py in the current folder. Arguments are NAME=VALUE for their
# environment. Without pytest they are reported as skipped. If one argument is IN_MEMORY, their files
# go to /dev/shm where there is one, and are removed after each test that passes.
function(pmg_add_pytests)
  cmake_parse_arguments(given IN_MEMORY "" "" ${ARGN})
  find_package(Python3 QUIET COMPONENTS Interpreter)
  execute_process(COMMAND ${Python3_EXECUTABLE} -c "import pytest" RESULT_VARIABLE missing ERROR_QUIET)
  file(RELATIVE_PATH folder ${PROJECT_SOURCE_DIR}/tests ${CMAKE_CURRENT_SOURCE_DIR})
  string(REPLACE "/" "_" prefix ${folder})
  # Without this cache each test would compile pytest, NumPy and pandas anew, so it is written even
  # where the environment says to write no bytecode.
  set(bytecode PYTHONPYCACHEPREFIX=${PROJECT_BINARY_DIR}/bytecode PYTHONDONTWRITEBYTECODE=)
  file(GLOB files CONFIGURE_DEPENDS test_*.py)
  foreach(file ${files})
    get_filename_component(name ${file} NAME_WE)
    string(REGEX REPLACE "^test_" "${prefix}_" name ${name})
    set(environment ${bytecode} PMAGRAPH=$<TARGET_FILE:pmagraph_command> ${given_UNPARSED_ARGUMENTS})
    set(scratch --basetemp ${CMAKE_CURRENT_BINARY_DIR}/${name})
    if(given_IN_MEMORY AND IS_DIRECTORY /dev/shm)
      list(APPEND environment TMPDIR=/dev/shm)
      set(scratch -o tmp_path_retention_policy=failed)
    endif()
    if(missing EQUAL 0)
      add_test(NAME ${name} COMMAND ${Python3_EXECUTABLE} -m pytest -q -ra -p no:cacheprovider
                                    --confcutdir ${PROJECT_SOURCE_DIR}/tests ${scratch} ${file})
      set_tests_properties(${name} PROPERTIES TIMEOUT 600 SKIP_RETURN_CODE 77
                           ENVIRONMENT "${environment}")
    else()
      add_test(NAME ${name} COMMAND ${CMAKE_COMMAND} -E echo "skipped: pytest is not installed")
      set_tests_properties(${name} PROPERTIES SKIP_REGULAR_EXPRESSION skipped)
    endif()
  endforeach()
endfunction()
