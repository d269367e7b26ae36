# They are also loaded into launchers and shells, which have no runtime for the sanitizers.
set_directory_properties(PROPERTIES LINK_OPTIONS "")
foreach(name hold hurry straggle)
    add_library(preload_${name} MODULE ${name}.c)
    target_compile_options(preload_${name} PRIVATE -fno-sanitize=all)
    target_link_libraries(preload_${name} PRIVATE ${CMAKE_DL_LIBS})
    set_target_properties(preload_${name} PROPERTIES PREFIX "" OUTPUT_NAME ${name})
endforeach()
target_link_libraries(preload_straggle PRIVATE MPI::MPI_C)
