# Builds this source tree as a conda package, on MPICH:
#
#     rattler-build build --recipe tools/packaging/conda --channel conda-forge --output-dir build-package
package:
  name: skerry
  version: 0.1.0

source:
  path: ../../..

build:
  number: 0
  skip: not linux
  script:
    - cmake -S . -B build-package -G Ninja $CMAKE_ARGS -DCMAKE_BUILD_TYPE=Release
      -DCMAKE_PREFIX_PATH="$PREFIX" -DCMAKE_INSTALL_PREFIX="$PREFIX" -DCMAKE_INSTALL_LIBDIR=lib
      -DSKERRY_TESTS=OFF -DSKERRY_INSTALL_PYTHONDIR="$SP_DIR"
    - cmake --build build-package --parallel "$CPU_COUNT"
    - cmake --install build-package

requirements:
  build:
    - ${{ compiler('c') }}
    - ${{ stdlib('c') }}
    - cmake
    - ninja
    - pkg-config
  host:
    - mpich
    - hdf5 * mpi_mpich_*
    - lz4-c
    - xxhash
    - isa-l
    - zstd
    - bzip2
    - liblzma-devel
    - libiconv
    - python
    - h5py # so that Python and HDF5 are of releases that it has been built for
  run:
    - hdf5 * mpi_mpich_*
    - isa-l
    - python
    - h5py
    - numpy
    - python-xxhash

tests:
  - script:
      - printf '1 2\n2 3\n7 8\n' > edges.txt
      - skerry run edges.txt -o result.h5 --ranks 2
      - test "$(skerry export result.h5 --histogram | wc -l)" = 2
      - python -c "import skerry; skerry.connected_components('edges.txt')"

about:
  summary: Connected components of graphs far larger than memory
