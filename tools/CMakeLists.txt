file(GLOB sources CONFIGURE_DEPENDS *.c)
add_executable(skerry_command ${sources})
target_compile_definitions(skerry_command PRIVATE SKERRY_MPIEXEC="${MPIEXEC_EXECUTABLE}")
target_link_libraries(skerry_command PRIVATE skerry_formats m)
set_target_properties(skerry_command PROPERTIES
    OUTPUT_NAME skerry RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bin)

# The page of inspect --html is built into the command, as a list of bytes.
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS inspect_page.html)
file(READ inspect_page.html page HEX)
string(REGEX REPLACE "(..)" "0x\\1," page "${page}")
file(CONFIGURE OUTPUT inspect_page.inc CONTENT "${page}\n")
target_include_directories(skerry_command PRIVATE ${CMAKE_CURRENT_BINARY_DIR})
