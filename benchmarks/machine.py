"""Says what the benchmarks run on."""
import os
import platform
import re
import subprocess
from pathlib import Path

AMD_CORES = {"25": "Zen 3 or 4", "26": "Zen 5"}  # by family; a virtual machine hides the model


def find(pattern: str, text: str) -> str:
    found = re.search(pattern, text, re.MULTILINE)
    return found[1].strip() if found else ""


def setting(build: Path, name: str) -> str:
    return find(rf"^{name}:\w+=(.*)$", (build / "CMakeCache.txt").read_text())


def printed(*words: object) -> str:
    return subprocess.check_output(list(map(str, words)), text=True).strip()


def processor() -> str:
    about = Path("/proc/cpuinfo").read_text()
    name = find(r"^model name\s*:(.*)$", about) or platform.machine()
    core = AMD_CORES.get(find(r"^cpu family\s*:(.*)$", about)) if "AMD" in name else None
    return (f"{len(os.sched_getaffinity(0))} {'virtual ' * (' hypervisor' in about)}cores of "
            f"{name}{f' ({core})' if core else ''}")


def describe(build: Path, disk: Path) -> str:
    memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    file_system = printed("df", "--output=fstype", disk).split()[-1]
    compiler = printed(setting(build, "CMAKE_C_COMPILER"), "--version")
    libraries = printed(build / "bin/skerry", "--version")
    versions = [("Clang" if "clang" in compiler else "GCC", find(r"(\d+\.\d+)\.\d+", compiler)),
                *((name, find(rf"{name}\D*(\d[\d.]*)", libraries))
                  for name in ["MPICH", "Open MPI", "HDF5"])]
    software = ", ".join(f"{name} {number}" for name, number in versions if number)
    return (f"The machine has {processor()}, {memory / 2**30:.0f} GiB of memory and a disk with "
            f"{file_system}. The build uses {software}.")
