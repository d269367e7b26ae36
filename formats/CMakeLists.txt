# The parsers call neither MPI nor HDF5, so the fuzzers link them on their own.
file(GLOB sources CONFIGURE_DEPENDS stream/*.c table/*.c parse/*.c binary/*.c alignments/*.c)
if(HTSLIB_FOUND)
    list(FILTER sources EXCLUDE REGEX "/no_htslib\\.c$")
else()
    list(FILTER sources EXCLUDE REGEX "/(record_decoder|reference)\\.c$")
endif()
add_library(skerry_parsers STATIC ${sources})
target_link_libraries(skerry_parsers PUBLIC skerry_base
                      PRIVATE PkgConfig::DECOMPRESSORS PkgConfig::LZ4 BZip2::BZip2 Iconv::Iconv
                              ${CMAKE_DL_LIBS} Threads::Threads)
if(HTSLIB_FOUND) # only its headers, since it is loaded when a file needs it
    set_source_files_properties(alignments/record_decoder.c alignments/reference.c PROPERTIES
        INCLUDE_DIRECTORIES "${HTSLIB_INCLUDE_DIRS}"
        COMPILE_DEFINITIONS SKERRY_HTSLIB_FILE="${HTSLIB_LIBDIR}/libhts.so.3")
endif()
find_library(SKERRY_DUCKDB duckdb DOC "The libduckdb that is loaded for Parquet")
if(SKERRY_DUCKDB)
    set(duckdb_file ${SKERRY_DUCKDB})
    message(STATUS "Parquet goes through ${SKERRY_DUCKDB}")
else()
    message(STATUS "No libduckdb was found; for Parquet, set SKERRY_DUCKDB to one when skerry runs")
endif()
set_source_files_properties(binary/database.c PROPERTIES
                            COMPILE_DEFINITIONS SKERRY_DUCKDB_FILE="${duckdb_file}")

file(GLOB sources CONFIGURE_DEPENDS file/*.c result/*.c graph/*.c kept/*.c input/*.c)
add_library(skerry_formats STATIC ${sources})
target_link_libraries(skerry_formats PUBLIC skerry_parsers skerry_internal)
