set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bin)

foreach(name graph parse reads sort)
    add_executable(skerry-${name} ${name}.c)
    target_link_libraries(skerry-${name} PRIVATE skerry_formats)
endforeach()
add_executable(skerry-rem rem.c)

# The only C++ in the project, and built only where STXXL is installed.
find_library(STXXL_LIBRARY stxxl)
find_path(STXXL_INCLUDE_DIR stxxl.h)
if(STXXL_LIBRARY AND STXXL_INCLUDE_DIR AND NOT SKERRY_SANITIZE)
    include(CheckLanguage)
    check_language(CXX)
    if(CMAKE_CXX_COMPILER)
        enable_language(CXX)
        find_package(OpenMP QUIET COMPONENTS CXX)
    endif()
    if(OpenMP_CXX_FOUND)
        add_executable(skerry-sort-stxxl sort_stxxl.cpp)
        target_include_directories(skerry-sort-stxxl SYSTEM PRIVATE ${STXXL_INCLUDE_DIR})
        target_link_libraries(skerry-sort-stxxl PRIVATE ${STXXL_LIBRARY} OpenMP::OpenMP_CXX)
        set_target_properties(skerry-sort-stxxl PROPERTIES CXX_STANDARD 14 CXX_EXTENSIONS OFF
            COMPILE_OPTIONS "-Wall;-Wextra;-Wconversion;$<$<BOOL:${SKERRY_WERROR}>:-Werror>")
    else()
        unset(CMAKE_CXX_COMPILER CACHE) # so that one that is installed later is found
    endif()
endif()
