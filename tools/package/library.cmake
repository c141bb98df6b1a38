# What every library links besides its packages, as plain flags. An installed archive can then name
# them without its user having to find OpenMP, which a project without the C language cannot.
set(pmg_system_flags "")
foreach(name ${OpenMP_C_LIB_NAMES})
  get_filename_component(folder "${OpenMP_${name}_LIBRARY}" DIRECTORY)
  if(folder AND NOT folder IN_LIST CMAKE_C_IMPLICIT_LINK_DIRECTORIES)
    list(APPEND pmg_system_flags -L${folder})
  endif()
  list(APPEND pmg_system_flags -l${name})
endforeach()
list(APPEND pmg_system_flags -lpthread -lm)
list(REMOVE_DUPLICATES pmg_system_flags)

# Compiles SOURCES once, and makes three libraries of them:
#
#   NAME          shared, known to users as pmagraph::EXPORT_NAME
#   NAME_archive  static, known to users as pmagraph::EXPORT_NAME_static
#   NAME_static   static, with its internal names in reach, for this project's tests and tools
#
# PACKAGES is a prefix given to pkg_check_modules(), and BASE an earlier NAME to build on.
function(pmg_add_library name)
  cmake_parse_arguments(PARSE_ARGV 1 arg "" "EXPORT_NAME;PACKAGES;BASE" SOURCES)
  set(links PkgConfig::${arg_PACKAGES} OpenMP::OpenMP_C Threads::Threads m)
  set(objects $<TARGET_OBJECTS:${name}_objects>)
  set(exports ${CMAKE_CURRENT_FUNCTION_LIST_DIR}/exports.map)

  add_library(${name}_objects OBJECT EXCLUDE_FROM_ALL ${arg_SOURCES})
  target_link_libraries(${name}_objects PRIVATE ${links})
  # objcopy cannot hide a name in the bytecode that link-time optimisation leaves.
  target_compile_options(${name}_objects PRIVATE -fno-lto)

  add_library(${name}_static STATIC EXCLUDE_FROM_ALL ${objects})
  target_link_libraries(${name}_static PUBLIC ${links})

  add_library(${name} SHARED ${objects})
  target_link_libraries(${name} PRIVATE ${links})
  target_link_options(${name} PRIVATE LINKER:--version-script=${exports})
  set_target_properties(${name} PROPERTIES VERSION ${PROJECT_VERSION} SOVERSION 0
                        EXPORT_NAME ${arg_EXPORT_NAME} LINK_DEPENDS ${exports})

  # Visibility means nothing to an archive. So its objects are linked into one, in which internal
  # names can be made local, and no longer collide with an application's.
  set(whole ${CMAKE_CURRENT_BINARY_DIR}/${name}.o)
  add_custom_command(OUTPUT ${whole}
                     COMMAND ${CMAKE_LINKER} -r -d -o ${whole} ${objects}
                     COMMAND ${CMAKE_OBJCOPY} --wildcard --keep-global-symbol=pmg_* ${whole}
                     DEPENDS ${name}_objects ${objects} COMMAND_EXPAND_LISTS VERBATIM)
  add_library(${name}_archive STATIC ${whole})
  set_target_properties(${name}_archive PROPERTIES OUTPUT_NAME ${name} LINKER_LANGUAGE C
                        EXPORT_NAME ${arg_EXPORT_NAME}_static)

  if(arg_BASE)
    target_link_libraries(${name} PUBLIC ${arg_BASE})
    target_link_libraries(${name}_archive PUBLIC ${arg_BASE}_archive)
    target_link_libraries(${name}_static PUBLIC ${arg_BASE}_static)
  endif()
  target_link_libraries(${name}_archive INTERFACE ${${arg_PACKAGES}_LDFLAGS} ${pmg_system_flags})

  foreach(target ${name} ${name}_archive)
    get_target_property(export_name ${target} EXPORT_NAME)
    add_library(pmagraph::${export_name} ALIAS ${target})
    target_include_directories(${target} INTERFACE $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/api/include>)
    if(NOT PMG_INSTALL)
      set_target_properties(${target} PROPERTIES EXCLUDE_FROM_ALL ON)
    endif()
  endforeach()
endfunction()
