add_executable(skerry_command
    arguments.c clean.c convert.c export.c info.c input_options.c launch.c main.c meter.c options.c run.c
    session.c summary.c units.c word_list.c)
target_compile_definitions(skerry_command PRIVATE SKERRY_MPIEXEC="${MPIEXEC_EXECUTABLE}")
target_link_libraries(skerry_command PRIVATE skerry_formats)
set_target_properties(skerry_command PROPERTIES
    OUTPUT_NAME skerry RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bin)
