file(GLOB sources CONFIGURE_DEPENDS *.c)
add_executable(skerry_command ${sources})
target_compile_definitions(skerry_command PRIVATE SKERRY_MPIEXEC="${MPIEXEC_EXECUTABLE}")
target_link_libraries(skerry_command PRIVATE skerry_formats m)
set_target_properties(skerry_command PROPERTIES
    OUTPUT_NAME skerry RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bin)
