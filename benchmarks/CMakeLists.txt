add_executable(skerry-graph graph.c)
target_include_directories(skerry-graph
    PRIVATE ${PROJECT_SOURCE_DIR}/lib ${PROJECT_SOURCE_DIR}/formats)
set_target_properties(skerry-graph PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bin)
