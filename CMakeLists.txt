cmake_minimum_required(VERSION 3.21)
project(skerry VERSION 0.1.0 LANGUAGES C
        DESCRIPTION "Connected components of graphs far larger than memory")

option(SKERRY_WERROR "Treat compiler warnings as errors" "$ENV{SKERRY_WERROR}")
option(SKERRY_SANITIZE "Build with AddressSanitizer and UndefinedBehaviorSanitizer" OFF)
option(SKERRY_FUZZ "Build the fuzzers; needs Clang" OFF)
option(SKERRY_TESTS "Build the tests and benchmarks" ${PROJECT_IS_TOP_LEVEL})

if(PROJECT_IS_TOP_LEVEL AND NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
    set(CMAKE_BUILD_TYPE Release CACHE STRING "The kind of build" FORCE)
endif()
set(CMAKE_C_STANDARD 11)
set(CMAKE_C_STANDARD_REQUIRED ON)
set(CMAKE_C_EXTENSIONS OFF)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)

add_compile_definitions(_GNU_SOURCE)
add_compile_options(-Wall -Wextra -Wpedantic -Wshadow -Wconversion -Wformat=2 -Wvla
                    -Wstrict-prototypes -Wmissing-prototypes)
# Turns a prefetch for writing into PREFETCHW, which every x86-64 processor runs or ignores.
include(CheckCCompilerFlag)
check_c_compiler_flag("-Werror -mprfchw" SKERRY_HAS_PRFCHW)
if(SKERRY_HAS_PRFCHW)
    add_compile_options(-mprfchw)
endif()
if(SKERRY_WERROR)
    add_compile_options(-Werror)
endif()
if(SKERRY_SANITIZE)
    add_compile_options(-fsanitize=address,undefined -fno-sanitize-recover=all
                        -fno-omit-frame-pointer)
    add_link_options(-fsanitize=address,undefined)
endif()
if(SKERRY_FUZZ)
    add_compile_options(-fsanitize=fuzzer-no-link)
endif()

include(lib/dependencies.cmake)

add_subdirectory(lib)
add_subdirectory(formats)
add_subdirectory(tools)
if(SKERRY_TESTS)
    enable_testing()
    add_subdirectory(benchmarks)
    add_subdirectory(tests)
endif()
