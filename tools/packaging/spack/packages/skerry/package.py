# flake8: noqa: F403, F405
"""Builds the source tree at hand; ../../repo.yaml has the command."""
from spack.package import *


class Skerry(CMakePackage):
    """Finds the connected components of graphs far larger than memory."""

    version("0.1.0")

    variant("python", default=False, description="Install the Python module for Spack's Python")

    generator("ninja")

    depends_on("c", type="build")
    depends_on("cmake@3.21:", type="build")
    depends_on("pkgconfig", type="build")
    depends_on("mpi@3:")
    depends_on("hdf5@1.10.7: +mpi")
    depends_on("lz4")
    depends_on("xxhash@0.8:")
    depends_on("libisal")
    depends_on("zstd@1.4:")
    depends_on("bzip2")
    depends_on("xz")
    depends_on("iconv")
    depends_on("htslib@1.10:")

    with when("+python"):
        extends("python")
        depends_on("py-h5py", type="run")
        depends_on("py-numpy", type="run")
        depends_on("py-xxhash", type="run")

    requires("platform=linux", msg="skerry needs Linux")

    def cmake_args(self) -> list[str]:
        arguments = [
            self.define("SKERRY_TESTS", False),
            self.define("MPI_C_COMPILER", self.spec["mpi"].mpicc),
            self.define("HDF5_ROOT", self.spec["hdf5"].prefix),
        ]
        if self.spec.satisfies("+python"):
            arguments.append(self.define("SKERRY_INSTALL_PYTHONDIR", python_platlib))
        return arguments
