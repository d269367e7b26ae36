# The parsers call neither MPI nor HDF5, so the fuzzers link them on their own.
file(GLOB sources CONFIGURE_DEPENDS stream/*.c table/*.c parse/*.c binary/*.c)
add_library(skerry_parsers STATIC ${sources})
target_link_libraries(skerry_parsers PUBLIC skerry_base
                      PRIVATE PkgConfig::DECOMPRESSORS PkgConfig::LZ4 BZip2::BZip2 Iconv::Iconv
                              ${CMAKE_DL_LIBS})

file(GLOB sources CONFIGURE_DEPENDS file/*.c result/*.c graph/*.c kept/*.c input/*.c)
add_library(skerry_formats STATIC ${sources})
target_link_libraries(skerry_formats PUBLIC skerry_parsers skerry_internal)
