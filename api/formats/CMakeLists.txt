# The formats are a library of their own, so that libpmagraph needs neither libarchive nor expat.
pkg_check_modules(PMG_FORMATS_DEPS REQUIRED IMPORTED_TARGET GLOBAL libarchive expat zlib)
find_package(Iconv REQUIRED)
set(formats_links PkgConfig::PMG_FORMATS_DEPS Iconv::Iconv OpenMP::OpenMP_C m)

file(GLOB_RECURSE formats_sources CONFIGURE_DEPENDS *.c)
add_library(pmagraph_formats_objects OBJECT ${formats_sources})
target_link_libraries(pmagraph_formats_objects PRIVATE ${formats_links})

add_library(pmagraph_formats SHARED $<TARGET_OBJECTS:pmagraph_formats_objects>)
add_library(pmagraph_formats_static STATIC $<TARGET_OBJECTS:pmagraph_formats_objects>)
target_link_libraries(pmagraph_formats PUBLIC pmagraph PRIVATE ${formats_links})
target_link_libraries(pmagraph_formats_static PUBLIC pmagraph_static ${formats_links})
set_target_properties(pmagraph_formats PROPERTIES VERSION ${PROJECT_VERSION} SOVERSION 0)
set_target_properties(pmagraph_formats_static PROPERTIES OUTPUT_NAME pmagraph_formats)
