add_library(skerry_base OBJECT base/budget.c base/fault.c base/machine.c base/progress.c)
target_include_directories(skerry_base PUBLIC include .)
target_link_libraries(skerry_base PUBLIC MPI::MPI_C)

file(GLOB sources CONFIGURE_DEPENDS comm/*.c store/*.c sort/*.c engine/*.c graph/*.c verify/*.c
     generate/*.c job/*.c)
add_library(skerry STATIC ${sources})
target_compile_definitions(skerry
    PRIVATE SKERRY_VERSION="${PROJECT_VERSION}"
    PUBLIC $<$<BOOL:${SKERRY_XXH_DISPATCH}>:SKERRY_XXH_DISPATCH>)
target_link_libraries(skerry PUBLIC skerry_base ${SKERRY_HDF5} PkgConfig::XXHASH
                             PRIVATE PkgConfig::LZ4 Threads::Threads m)
