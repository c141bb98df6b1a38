if(NOT TARGET pmagraph-mpi)
  return()
endif()
find_package(MPI QUIET COMPONENTS C)

add_executable(mpi_false_searches false_searches.c)
target_link_libraries(mpi_false_searches PRIVATE pmagraph_distributed)

include(../pytest.cmake)
pmg_add_pytests(MPIEXEC=${MPIEXEC_EXECUTABLE} PMAGRAPH_MPI=$<TARGET_FILE:pmagraph-mpi>
                FALSE_SEARCHES=$<TARGET_FILE:mpi_false_searches>)
