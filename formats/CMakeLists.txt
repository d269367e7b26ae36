# The parsers call neither MPI nor HDF5, so the fuzzers link them on their own.
add_library(skerry_parsers STATIC
    stream/decompress.c stream/lines.c stream/stream.c stream/text.c stream/unicode.c
    parse/binary.c parse/dimacs.c parse/dot.c parse/emitter.c parse/fastg.c parse/fields.c
    parse/foreign.c parse/formats.c parse/gfa.c parse/kmer_counts.c parse/lastgraph.c
    parse/matrix_market.c parse/metis.c parse/parser.c parse/reads.c parse/records.c parse/scan.c
    parse/scan_avx2.c parse/table.c parse/table_captions.c parse/table_columns.c
    parse/table_head.c parse/table_rows.c parse/unitigs.c parse/vertex_list.c vertex_text.c)
target_include_directories(skerry_parsers PUBLIC .)
target_link_libraries(skerry_parsers PUBLIC skerry_base
                      PRIVATE PkgConfig::DECOMPRESSORS PkgConfig::LZ4 BZip2::BZip2)

file(GLOB sources CONFIGURE_DEPENDS *.c)
list(FILTER sources EXCLUDE REGEX "/vertex_text\\.c$")
add_library(skerry_formats STATIC ${sources})
target_link_libraries(skerry_formats PUBLIC skerry_parsers skerry_internal)
target_link_libraries(skerry_formats PRIVATE PkgConfig::DECOMPRESSORS)
