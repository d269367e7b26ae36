# One set of objects makes three libraries. The command and the tests link skerry_internal, with
# every symbol. Other programs link skerry or skerry_static, which offer only those of skerry.h.

add_library(skerry_base OBJECT base/budget.c base/error.c base/machine.c base/progress.c)
target_include_directories(skerry_base PUBLIC include ${PROJECT_SOURCE_DIR})
target_link_libraries(skerry_base PUBLIC MPI::MPI_C)

file(GLOB sources CONFIGURE_DEPENDS */*.c sort/keys/*.c)
list(FILTER sources EXCLUDE REGEX "/base/(budget|error|machine|progress)\\.c$")
add_library(skerry_core OBJECT ${sources})
target_compile_definitions(skerry_core
    PRIVATE SKERRY_VERSION="${PROJECT_VERSION}"
    PUBLIC $<$<BOOL:${SKERRY_XXH_DISPATCH}>:SKERRY_XXH_DISPATCH>)
target_link_libraries(skerry_core PUBLIC skerry_base ${SKERRY_HDF5} PkgConfig::XXHASH
                                  PRIVATE PkgConfig::LZ4 Threads::Threads m)

# objcopy cannot hide a symbol in an object that awaits link-time optimisation.
foreach(part skerry_base skerry_core)
    set_target_properties(${part} PROPERTIES
        POSITION_INDEPENDENT_CODE ON INTERPROCEDURAL_OPTIMIZATION OFF)
    target_compile_options(${part} PRIVATE -fno-semantic-interposition -fno-lto)
endforeach()
set(objects $<TARGET_OBJECTS:skerry_base> $<TARGET_OBJECTS:skerry_core>)

add_library(skerry_internal STATIC $<TARGET_OBJECTS:skerry_base>)
target_link_libraries(skerry_internal PUBLIC skerry_core)

add_library(skerry SHARED ${objects})
# HDF5 calls a driver in this library as it shuts down, so dlclose must not unload it.
target_link_options(skerry PRIVATE LINKER:--version-script=${CMAKE_CURRENT_SOURCE_DIR}/exports.map
                                   LINKER:-z,nodelete)
target_link_libraries(skerry PRIVATE ${SKERRY_PRIVATE_LIBRARIES})
set_target_properties(skerry PROPERTIES
    VERSION ${PROJECT_VERSION} SOVERSION 0 LINK_DEPENDS ${CMAKE_CURRENT_SOURCE_DIR}/exports.map)

# An archive's members can share only global symbols, so they become one member first.
add_custom_command(OUTPUT skerry.o
    COMMAND ${CMAKE_LINKER} -r -o skerry.o ${objects}
    COMMAND ${CMAKE_OBJCOPY} --wildcard --keep-global-symbol=skerry_* skerry.o
    DEPENDS skerry_base skerry_core ${objects} COMMAND_EXPAND_LISTS VERBATIM)
add_library(skerry_static STATIC ${CMAKE_CURRENT_BINARY_DIR}/skerry.o)
target_link_libraries(skerry_static INTERFACE ${SKERRY_PRIVATE_LIBRARIES})
set_target_properties(skerry_static PROPERTIES OUTPUT_NAME skerry LINKER_LANGUAGE C)

foreach(library skerry skerry_static)
    add_library(skerry::${library} ALIAS ${library})
    target_include_directories(${library} INTERFACE
        $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/include>)
    target_link_libraries(${library} PUBLIC MPI::MPI_C)
    target_link_options(${library} INTERFACE ${SKERRY_SANITIZERS})
endforeach()
