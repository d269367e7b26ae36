add_executable(skerry-graph graph.c)
target_link_libraries(skerry-graph PRIVATE skerry_formats)
set_target_properties(skerry-graph PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bin)
