# What `cmake --install` lays down. Its files name each other by relative paths, so the tree can be
# moved; MPI and the other libraries are named where they stand.

include(CMakePackageConfigHelpers)
include(GNUInstallDirs)

set(SKERRY_INSTALL_PYTHONDIR lib/python3/dist-packages CACHE STRING
    "Where the Python module goes, under the prefix")

function(skerry_path_between result from to)
    cmake_path(ABSOLUTE_PATH from BASE_DIRECTORY ${CMAKE_INSTALL_PREFIX})
    cmake_path(ABSOLUTE_PATH to BASE_DIRECTORY ${CMAKE_INSTALL_PREFIX})
    file(RELATIVE_PATH path ${from} ${to})
    set(${result} ${path} PARENT_SCOPE)
endfunction()

# Debian's libraries are on the loader's path; a cluster's seldom are.
function(skerry_keep_link_path target)
    if(NOT SKERRY_MPI AND NOT DEFINED CMAKE_INSTALL_RPATH_USE_LINK_PATH)
        set_target_properties(${target} PROPERTIES INSTALL_RPATH_USE_LINK_PATH ON)
    endif()
endfunction()

skerry_keep_link_path(skerry)
install(TARGETS skerry skerry_static EXPORT skerry INCLUDES DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
install(FILES ${PROJECT_SOURCE_DIR}/lib/include/skerry.h TYPE INCLUDE)

set(package_folder ${CMAKE_INSTALL_LIBDIR}/cmake/skerry)
install(EXPORT skerry NAMESPACE skerry:: FILE skerry-targets.cmake DESTINATION ${package_folder})
set(mpi_library_names ${MPI_C_LIB_NAMES})
list(POP_FRONT mpi_library_names mpi_library_name)
configure_file(skerry-config.cmake.in skerry-config.cmake @ONLY)
write_basic_package_version_file(skerry-config-version.cmake COMPATIBILITY AnyNewerVersion)
install(FILES ${CMAKE_CURRENT_BINARY_DIR}/skerry-config.cmake
              ${CMAKE_CURRENT_BINARY_DIR}/skerry-config-version.cmake DESTINATION ${package_folder})

skerry_path_between(pc_prefix ${CMAKE_INSTALL_LIBDIR}/pkgconfig .)
skerry_path_between(pc_libdir . ${CMAKE_INSTALL_LIBDIR})
skerry_path_between(pc_includedir . ${CMAKE_INSTALL_INCLUDEDIR})
list(TRANSFORM MPI_C_INCLUDE_DIRS PREPEND -I OUTPUT_VARIABLE pc_includes)
string(JOIN " " pc_cflags ${pc_includes} ${MPI_C_COMPILE_OPTIONS})
string(JOIN " " pc_libs ${MPI_C_LINK_FLAGS} ${MPI_C_LIBRARIES} ${SKERRY_SANITIZERS})
string(JOIN " " pc_private_libs ${SKERRY_PRIVATE_LIBRARIES})
configure_file(skerry.pc.in skerry.pc @ONLY)
install(FILES ${CMAKE_CURRENT_BINARY_DIR}/skerry.pc DESTINATION ${CMAKE_INSTALL_LIBDIR}/pkgconfig)

# The manual keeps its folders, so that its links hold. The examples stand beside it as well.
install(FILES ${PROJECT_SOURCE_DIR}/README.md TYPE DOC)
install(DIRECTORY ${PROJECT_SOURCE_DIR}/doc ${PROJECT_SOURCE_DIR}/doc/examples TYPE DOC)
file(GLOB specifications CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/formats/*.md)
install(FILES ${specifications} DESTINATION ${CMAKE_INSTALL_DOCDIR}/formats)

if(NOT SKERRY_COMMAND)
    return()
endif()

skerry_keep_link_path(skerry_command)
install(TARGETS skerry_command)
install(FILES completion.bash RENAME skerry
        DESTINATION ${CMAKE_INSTALL_DATADIR}/bash-completion/completions)

set(module_folder ${SKERRY_INSTALL_PYTHONDIR}/skerry)
skerry_path_between(command_path ${module_folder} ${CMAKE_INSTALL_BINDIR}/skerry)
file(CONFIGURE OUTPUT command-path CONTENT "${command_path}\n")
file(GLOB module CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/tools/python/skerry/*.py)
install(FILES ${module} ${PROJECT_SOURCE_DIR}/tools/python/skerry/py.typed
              ${CMAKE_CURRENT_BINARY_DIR}/command-path DESTINATION ${module_folder})

if(NOT CMAKE_CROSSCOMPILING)
    add_custom_command(OUTPUT man1/skerry.1.gz
        COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/man-pages.sh $<TARGET_FILE:skerry_command> man1
        DEPENDS skerry_command man-pages.sh man-page.awk VERBATIM)
    add_custom_target(skerry_man_pages ALL DEPENDS man1/skerry.1.gz)
    install(DIRECTORY ${CMAKE_CURRENT_BINARY_DIR}/man1 TYPE MAN)
endif()

if(PROJECT_IS_TOP_LEVEL)
    include(debian.cmake)
endif()
