add_library(skerry_formats STATIC
    edge_binary.c edge_head.c edge_line.c edge_text.c input.c lines.c mpi_file.c output.c
    result_frame.c result_read.c result_write.c shard.c tsv.c)
target_include_directories(skerry_formats PUBLIC .)
target_link_libraries(skerry_formats PUBLIC skerry)
