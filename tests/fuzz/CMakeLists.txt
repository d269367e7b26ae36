# A libFuzzer program for each parser; "auto" also covers recognition and decompression.
foreach(format auto edgelist csv paf u64 u32 graph500 npy kmer-pairs kmer-counts kmc reads bam gfa
               unitigs fastg lastgraph dot mtx dimacs metis adjacency sif matrix vertices)
    add_executable(fuzz-${format} fuzz_parser.c)
    target_compile_definitions(fuzz-${format} PRIVATE FUZZ_FORMAT="${format}")
    target_link_libraries(fuzz-${format} PRIVATE test_parsing)
    target_link_options(fuzz-${format} PRIVATE -fsanitize=fuzzer)
    list(APPEND fuzzers fuzz-${format})
endforeach()
add_custom_target(fuzzers DEPENDS ${fuzzers})
