# Builds a program as a user of that release did: with its headers, and without today's in reach.
# The program then runs on today's shared libraries. Further arguments are further sources.
function(add_old_program release source)
  get_filename_component(name ${source} NAME_WE)
  set(target compatibility_${release}_${name})
  add_executable(${target} ${source} ${ARGN})
  target_link_libraries(${target} PRIVATE compatibility_libraries)
  set_target_properties(${target} PROPERTIES OUTPUT_NAME ${name}
                        RUNTIME_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR}/${release}
                        INCLUDE_DIRECTORIES ${CMAKE_CURRENT_SOURCE_DIR}/${release}/include)
  add_dependencies(compatibility ${target})
endfunction()

add_library(compatibility_libraries INTERFACE)
target_link_libraries(compatibility_libraries INTERFACE $<LINK_ONLY:pmagraph_formats>
                      OpenMP::OpenMP_C Threads::Threads)

# This target builds all that the tests of this folder need.
add_custom_target(compatibility)
add_dependencies(compatibility pmagraph_command)

add_old_program(release-1 dump_store.c dump_values.c)
add_old_program(release-2 dump_store.c dump_values.c dump_typed.c)
file(GLOB programs CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} release-*/programs/*.c)
foreach(source ${programs})
  string(REGEX MATCH "^[^/]+" release ${source})
  add_old_program(${release} ${source})
endforeach()

set(environment PMG_OLD_PROGRAMS=${CMAKE_CURRENT_BINARY_DIR} OMP_WAIT_POLICY=passive)
if(PMG_PYTHON)
  add_dependencies(compatibility pmagraph_python)
  list(APPEND environment PMG_PYTHON_PACKAGE=${PROJECT_BINARY_DIR}/python)
endif()
include(${PROJECT_SOURCE_DIR}/tests/tools/pytest.cmake)
pmg_add_pytests(IN_MEMORY ${environment})
