# Finds one MPI with its own HDF5 and launcher, and the libraries for checksums and compression.
#
# Debian installs MPIs side by side and points mpicc, mpiexec and h5pcc at whichever ranks
# highest, so the names with a suffix are tried first. Elsewhere the plain names are used, and so
# they are if CMAKE_PREFIX_PATH leads to an MPI.

find_package(PkgConfig REQUIRED)

set(SKERRY_MPI "" CACHE STRING "mpich or openmpi; empty for the first that has its HDF5")
find_program(prefixed_mpicc mpicc NO_CACHE NO_SYSTEM_ENVIRONMENT_PATH NO_CMAKE_SYSTEM_PATH)
if(SKERRY_MPI)
    set(flavours ${SKERRY_MPI})
elseif(prefixed_mpicc AND NOT prefixed_mpicc MATCHES "^(/usr)?/bin/")
    message(STATUS "CMAKE_PREFIX_PATH leads to ${prefixed_mpicc}")
elseif(NOT MPI_HOME AND NOT HDF5_ROOT AND NOT DEFINED ENV{HDF5_ROOT})
    set(flavours mpich openmpi)
    if(MPI_C_COMPILER) # chosen by the user, or by an enclosing project
        find_program(chosen_mpicc ${MPI_C_COMPILER} NO_CACHE)
        file(REAL_PATH ${chosen_mpicc} chosen_mpicc)
    endif()
endif()
foreach(flavour IN LISTS flavours)
    find_program(SKERRY_MPICC_${flavour} mpicc.${flavour})
    file(REAL_PATH ${SKERRY_MPICC_${flavour}} mpicc)
    if(chosen_mpicc AND NOT chosen_mpicc STREQUAL mpicc)
        continue()
    endif()
    pkg_check_modules(HDF5_${flavour} QUIET IMPORTED_TARGET hdf5-${flavour})
    if(SKERRY_MPICC_${flavour} AND HDF5_${flavour}_FOUND)
        set(SKERRY_MPI ${flavour} CACHE STRING "mpich or openmpi" FORCE)
        set(MPI_EXECUTABLE_SUFFIX .${flavour})
        set(SKERRY_HDF5 PkgConfig::HDF5_${flavour})
        set(SKERRY_HDF5_FILES ${HDF5_${flavour}_LINK_LIBRARIES})
        list(FILTER SKERRY_HDF5_FILES INCLUDE REGEX "hdf5[^/]*$")
        break()
    endif()
endforeach()
if(SKERRY_MPI AND NOT SKERRY_HDF5)
    message(FATAL_ERROR "SKERRY_MPI=${SKERRY_MPI} needs mpicc.${SKERRY_MPI} and the "
                        "pkg-config module hdf5-${SKERRY_MPI}")
endif()

find_package(MPI 3.0 REQUIRED COMPONENTS C)
if(NOT MPIEXEC_EXECUTABLE)
    message(FATAL_ERROR "No launcher found for ${MPI_C_COMPILER}; set MPIEXEC_EXECUTABLE")
endif()
if(NOT SKERRY_HDF5)
    set(HDF5_PREFER_PARALLEL ON)
    find_package(HDF5 1.10.7 REQUIRED COMPONENTS C)
    set(SKERRY_HDF5 HDF5::HDF5)
    set(SKERRY_HDF5_FILES ${HDF5_C_LIBRARIES})
endif()
message(STATUS "skerry uses ${MPI_C_COMPILER} and ${MPIEXEC_EXECUTABLE}")

find_package(Threads REQUIRED)
pkg_check_modules(LZ4 REQUIRED IMPORTED_TARGET liblz4)
pkg_check_modules(XXHASH REQUIRED IMPORTED_TARGET libxxhash>=0.8)
if(SKERRY_COMMAND)
    pkg_check_modules(DECOMPRESSORS REQUIRED IMPORTED_TARGET libisal libzstd>=1.4 liblzma)
    find_package(BZip2 REQUIRED)
    find_package(Iconv REQUIRED) # a prefix with GNU libiconv hides the C library's header
endif()

# What a user of the static library must link as well. An installed copy names these very files,
# because a new search could find the HDF5 of another MPI.
set(SKERRY_PRIVATE_LIBRARIES -pthread -lm)
foreach(library IN LISTS XXHASH_LINK_LIBRARIES LZ4_LINK_LIBRARIES SKERRY_HDF5_FILES)
    if(TARGET ${library})
        get_target_property(library ${library} LOCATION)
    endif()
    list(INSERT SKERRY_PRIVATE_LIBRARIES -2 ${library})
endforeach()

include(CheckSymbolExists)
include(CMakePushCheckState)
cmake_push_check_state(RESET)
set(CMAKE_REQUIRED_LIBRARIES PkgConfig::XXHASH)
check_symbol_exists(XXH3_64bits_withSeed_dispatch xxh_x86dispatch.h SKERRY_XXH_DISPATCH)
cmake_pop_check_state()
