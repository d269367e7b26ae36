# `cpack` in the build folder makes one .deb of all that is installed.

set(CPACK_GENERATOR DEB)
set(CPACK_STRIP_FILES ON)
set(CPACK_PACKAGE_CONTACT "The skerry project" CACHE STRING "The Maintainer field of the .deb")
set(CPACK_INSTALL_DEFAULT_DIRECTORY_PERMISSIONS
    OWNER_READ OWNER_WRITE OWNER_EXECUTE GROUP_READ GROUP_EXECUTE WORLD_READ WORLD_EXECUTE)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION science)
set(CPACK_DEBIAN_PACKAGE_DESCRIPTION
    "skerry labels every vertex of an edge list, a sparse matrix or a de Bruijn
graph with its component, on one machine or a cluster, under a memory cap.
This package has the command, the C library and the Python module.")
set(CPACK_DEBIAN_PACKAGE_CONTROL_EXTRA
    ${CMAKE_CURRENT_LIST_DIR}/prerm ${CMAKE_CURRENT_LIST_DIR}/triggers)
set(CPACK_DEBIAN_PACKAGE_CONTROL_STRICT_PERMISSION ON)

# dpkg-shlibdeps finds the libraries, but not the launcher that --ranks starts.
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
set(CPACK_DEBIAN_PACKAGE_RECOMMENDS
    "python3, python3-numpy, python3-h5py, python3-xxhash, hdf5-filter-plugin, libhts3")
if(SKERRY_MPI)
    string(REPLACE openmpi openmpi-bin CPACK_DEBIAN_PACKAGE_DEPENDS ${SKERRY_MPI})
    string(APPEND CPACK_DEBIAN_PACKAGE_RECOMMENDS ", lib${SKERRY_MPI}-dev")
    set(CPACK_DEBIAN_PACKAGE_SUGGESTS
        "bash-completion, python3-pandas, libhdf5-${SKERRY_MPI}-dev, liblz4-dev, libxxhash-dev")
endif()

set(CPACK_VERBATIM_VARIABLES ON)
include(CPack)
