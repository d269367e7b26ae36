# unit/ tests parts on one process, and parallel/ tests the library on several ranks. The Python
# tests run the program as users do. Missing tools fail the tests, but never the build.

add_subdirectory(preload)

set(environment OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1
                OMPI_MCA_rmaps_base_oversubscribe=1 LD_PRELOAD=$<TARGET_FILE:preload_hurry>)
if(SKERRY_SANITIZE)
    # The plugins of hwloc leak, and are unloaded before a suppression could name them.
    list(APPEND environment HWLOC_PLUGINS_PATH=/nonexistent
         ASAN_OPTIONS=verify_asan_link_order=0:quarantine_size_mb=32
         LSAN_OPTIONS=suppressions=${CMAKE_CURRENT_SOURCE_DIR}/leaks.supp:print_suppressions=0)
endif()

# These start first, so that no core idles while one of them ends.
set(long_tests "failures|labels|resume|inherited_shards|kills|verify$|^memory/memory|plan|cluster")

function(skerry_test name)
    add_test(NAME ${name} COMMAND ${ARGN})
    set_tests_properties(${name} PROPERTIES ENVIRONMENT "${environment}" TIMEOUT 1200)
    if(name MATCHES "^(unit|parallel)/") # spoils freed memory, which the sanitizers miss in HDF5
        set_property(TEST ${name} APPEND PROPERTY ENVIRONMENT
                     GLIBC_TUNABLES=glibc.malloc.tcache_count=0:glibc.malloc.perturb=165)
    endif()
    if(name MATCHES "${long_tests}")
        set_tests_properties(${name} PROPERTIES COST 100)
    endif()
endfunction()

function(skerry_missing what)
    message(STATUS "The tests need ${what}; tools/test.sh installs it")
    skerry_test("${what} is installed" ${CMAKE_COMMAND} -E false)
endfunction()

add_library(test_parsing STATIC parsing.c)
target_include_directories(test_parsing PUBLIC .)
target_link_libraries(test_parsing PUBLIC skerry_parsers PRIVATE PkgConfig::DECOMPRESSORS)
if(SKERRY_FUZZ)
    add_subdirectory(fuzz)
else() # so that every build compiles it, and clang-tidy knows how
    add_library(fuzz_parser OBJECT fuzz/fuzz_parser.c)
    target_link_libraries(fuzz_parser PRIVATE test_parsing)
endif()

pkg_check_modules(CMOCKA QUIET IMPORTED_TARGET cmocka)
if(CMOCKA_FOUND)
    add_library(test_support STATIC oracle.c parallel/batch_jobs.c parallel/graphs.c
                                    parallel/ranks.c)
    target_include_directories(test_support PUBLIC .)
    target_link_libraries(test_support PUBLIC skerry_tools test_parsing PkgConfig::CMOCKA)

    foreach(name findings limits mates numbers parsers power_law sorting store tables union_find)
        add_executable(test_${name} unit/test_${name}.c)
        target_link_libraries(test_${name} PRIVATE test_support)
        skerry_test(unit/${name} test_${name})
    endforeach()

    set(readers binary kmc)
    if(HTSLIB_FOUND)
        list(APPEND readers alignments)
    endif()
    foreach(name IN LISTS readers)
        add_executable(test_${name} formats/test_${name}.c)
        target_link_libraries(test_${name} PRIVATE test_parsing PkgConfig::CMOCKA)
        target_compile_definitions(test_${name} PRIVATE TEST_DATA="${CMAKE_CURRENT_SOURCE_DIR}/data")
        skerry_test(unit/${name} test_${name})
    endforeach()

    function(skerry_parallel_test name)
        add_executable(test_${name} parallel/test_${name}.c)
        target_link_libraries(test_${name} PRIVATE test_support)
        foreach(ranks IN LISTS ARGN)
            skerry_test(parallel/${name}/${ranks} ${MPIEXEC_EXECUTABLE} ${MPIEXEC_NUMPROC_FLAG}
                        ${ranks} $<TARGET_FILE:test_${name}>)
        endforeach()
    endfunction()
    skerry_parallel_test(labels 1 2 3 5)
    skerry_parallel_test(arrays 1 2 3)
    skerry_parallel_test(pass 1 2 4)
    skerry_parallel_test(debruijn 1 3)
    skerry_parallel_test(rounds 1 4)
    skerry_parallel_test(sorter 1 4)
    skerry_parallel_test(key_sort 3)
    skerry_parallel_test(steps 3)
    skerry_parallel_test(table_steps 3)
    skerry_parallel_test(resume 3)
    skerry_parallel_test(inherited_shards 5)
    skerry_parallel_test(failures 2 3)
    skerry_parallel_test(input_failures 2)
    skerry_parallel_test(batch_failures 2)
    skerry_parallel_test(extract_failures 2)
    skerry_parallel_test(lookup_failures 2)
    skerry_parallel_test(search 2)
    foreach(target test_failures test_input_failures test_batch_failures test_extract_failures
                   test_search)
        target_sources(${target} PRIVATE parallel/traps.c)
        target_link_options(${target} PRIVATE LINKER:--wrap=budget_alloc,--wrap=budget_grow)
    endforeach()
else()
    skerry_missing(cmocka)
endif()

# Debian's Python packages belong to its own interpreter, which need not be first on the path.
foreach(candidate /usr/bin/python3 python3)
    execute_process(COMMAND ${candidate} -c "import h5py, pytest, xxhash"
                    RESULT_VARIABLE lacking OUTPUT_QUIET ERROR_QUIET)
    if(lacking EQUAL 0 AND NOT SKERRY_PYTHON)
        set(SKERRY_PYTHON ${candidate} CACHE STRING "A Python with h5py, pytest and xxhash")
    endif()
endforeach()
if(SKERRY_PYTHON)
    list(APPEND environment SKERRY_BIN=${PROJECT_BINARY_DIR}/bin
                            SKERRY_MPIEXEC=${MPIEXEC_EXECUTABLE} PYTHONDONTWRITEBYTECODE=1)
    if(SKERRY_DUCKDB)
        list(APPEND environment SKERRY_DUCKDB=${SKERRY_DUCKDB})
    endif()
    file(GLOB scripts CONFIGURE_DEPENDS */test_*.py)
    if(NOT HTSLIB_FOUND)
        list(FILTER scripts EXCLUDE REGEX "/test_bam")
    endif()
    if(SKERRY_SANITIZE) # the sanitizers' own memory would pass the cap
        list(FILTER scripts EXCLUDE REGEX "memory\\.py$")
    endif()
    foreach(script IN LISTS scripts)
        string(REGEX REPLACE ".*/(.*)/test_(.*)\\.py$" "\\1/\\2" name ${script})
        skerry_test(${name} ${SKERRY_PYTHON} -m pytest -q ${script})
    endforeach()
else()
    skerry_missing("Python with h5py, pytest and xxhash")
endif()
