# Everything but main is a library, so that the tests can link its parts.
file(GLOB sources CONFIGURE_DEPENDS cli/*.c verify/*.c path/*.c extract/*.c
     page/*.c inspect/*.c sweep/*.c commands/*.c)
list(FILTER sources EXCLUDE REGEX "/commands/main\\.c$")
add_library(skerry_tools STATIC ${sources})
target_compile_definitions(skerry_tools PUBLIC SKERRY_MPIEXEC="${MPIEXEC_EXECUTABLE}")
target_link_libraries(skerry_tools PUBLIC skerry_formats m)

add_executable(skerry_command commands/main.c)
target_link_libraries(skerry_command PRIVATE skerry_tools)
set_target_properties(skerry_command PROPERTIES
    OUTPUT_NAME skerry RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bin)

# The pages of --html are built into the command, as lists of bytes.
foreach(part page/page.html inspect/inspect_page.js sweep/sweep_page.js)
    set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${part})
    cmake_path(GET part STEM stem)
    file(READ ${part} bytes HEX)
    string(REGEX REPLACE "(..)" "0x\\1," bytes "${bytes}")
    file(CONFIGURE OUTPUT ${stem}.inc CONTENT "${bytes}\n")
endforeach()
target_include_directories(skerry_tools PRIVATE ${CMAKE_CURRENT_BINARY_DIR})
