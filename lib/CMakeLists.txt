add_library(skerry_base OBJECT base/budget.c base/fault.c base/machine.c base/progress.c)
target_include_directories(skerry_base PUBLIC include .)
target_link_libraries(skerry_base PUBLIC MPI::MPI_C)

add_library(skerry STATIC
    comm/boundary.c comm/comm.c comm/exchange.c
    store/archive.c store/checkpoint.c store/checkpoint_load.c store/chunk_file.c store/codec.c
    store/h5_settings.c store/pile.c store/reaper.c store/scratch.c store/segments.c store/spool.c
    store/store.c store/sweep.c
    sort/backlog.c sort/bucket_update.c sort/buckets.c sort/census.c sort/entry.c
    sort/entry_merge.c sort/entry_sort.c sort/join.c sort/legs.c sort/radix.c sort/reader.c
    sort/runs.c sort/sample.c sort/sorter.c sort/sorter_keep.c sort/splitters.c sort/stretch.c
    engine/forest.c engine/giants.c engine/intake.c engine/journal.c engine/labels.c
    engine/merge.c engine/paper.c engine/sv.c engine/sv_unwind.c
    graph/builder.c graph/chain.c graph/dictionary.c graph/dictionary_lookup.c graph/numbering.c
    graph/overlaps.c graph/replay.c graph/roster.c graph/spelling.c graph/stock.c graph/tickets.c
    job/batch.c job/graph.c job/job.c job/names.c job/plan.c job/results.c job/run.c job/shares.c)
target_compile_definitions(skerry
    PRIVATE SKERRY_VERSION="${PROJECT_VERSION}"
    PUBLIC $<$<BOOL:${SKERRY_XXH_DISPATCH}>:SKERRY_XXH_DISPATCH>)
target_link_libraries(skerry PUBLIC skerry_base ${SKERRY_HDF5} PkgConfig::XXHASH
                             PRIVATE PkgConfig::LZ4 Threads::Threads m)
