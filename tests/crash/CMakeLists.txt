# Under a sanitizer the short runs sample their moments and faults more thinly.
set(slowdown 1)
if(PMG_SANITIZE)
  set(slowdown 4)
endif()
add_compile_definitions(SLOWDOWN=${slowdown} SOURCE_DIR="${PROJECT_SOURCE_DIR}")
pmg_add_tests()

# It tests the harness rather than the library, and lets LMDB crash.
if(PMG_SANITIZE)
  set_property(TEST crash_missing_syncs PROPERTY DISABLED TRUE)
endif()

# These make thousands of small stores, and LMDB really syncs each.
if(IS_DIRECTORY /dev/shm)
  foreach(name log_cuts store_cuts missing_syncs faults damaged_files)
    set_property(TEST crash_${name} APPEND PROPERTY ENVIRONMENT TMPDIR=/dev/shm)
  endforeach()
endif()
