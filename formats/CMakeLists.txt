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

add_library(skerry_formats STATIC
    byte_writer.c draft.c graph_export.c graph_read.c graph_tables.c graph_write.c h5_make.c
    h5_stored.c input.c input_heads.c input_places.c input_rules.c input_shares.c input_source.c
    layout_driver.c mpi_file.c origin.c output.c result_frame.c result_read.c result_write.c tsv.c)
target_link_libraries(skerry_formats PUBLIC skerry_parsers skerry)
