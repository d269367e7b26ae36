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
                              ${CMAKE_DL_LIBS})
if(HTSLIB_FOUND) # only its headers, since it is loaded when a file needs it
    set_source_files_properties(alignments/record_decoder.c alignments/reference.c PROPERTIES
        INCLUDE_DIRECTORIES "${HTSLIB_INCLUDE_DIRS}"
        COMPILE_DEFINITIONS SKERRY_HTSLIB_FILE="${HTSLIB_LIBDIR}/libhts.so.3")
endif()

file(GLOB sources CONFIGURE_DEPENDS file/*.c result/*.c graph/*.c kept/*.c input/*.c)
add_library(skerry_formats STATIC ${sources})
target_link_libraries(skerry_formats PUBLIC skerry_parsers skerry_internal)
