foreach(name graph parse reads)
    add_executable(skerry-${name} ${name}.c)
    target_link_libraries(skerry-${name} PRIVATE skerry_formats)
    set_target_properties(skerry-${name} PROPERTIES
        RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bin)
endforeach()
