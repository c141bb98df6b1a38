pmg_add_tests()

# The simulated disk keeps real files as its page cache, and LMDB really syncs them.
if(IS_DIRECTORY /dev/shm)
  foreach(name log_cuts)
    set_property(TEST crash_${name} APPEND PROPERTY ENVIRONMENT TMPDIR=/dev/shm)
  endforeach()
endif()
