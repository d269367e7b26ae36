"""A tree that `cmake --install` laid down, and that was then moved."""
import os
import shlex
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from help_text import commands, flags_of
from support import BIN, MPIEXEC, PATIENCE_SECONDS, random_edges, table_of, words, write

EXAMPLES = "share/doc/skerry/examples"
SOURCE = Path(__file__).parents[2]
EDGES = random_edges(1000)


def attempt(*arguments, **variables):
    return subprocess.run(words(*arguments), env={**os.environ, **variables}, text=True,
                          stdin=subprocess.DEVNULL, capture_output=True, timeout=PATIENCE_SECONDS)


def output_of(*arguments, **variables):
    done = attempt(*arguments, **variables)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def tree(tmp_path_factory):
    folder = tmp_path_factory.mktemp("install")
    output_of("cmake", "--install", BIN.parent, "--prefix", folder / "first")
    return (folder / "first").rename(folder / "moved")


def one(tree, pattern):
    (path,) = tree.rglob(pattern)
    return path


def assert_labels_edges(program, **variables):
    write("edges", np.array(EDGES, np.uint64).tobytes())
    output_of(MPIEXEC, "-n", 2, program, "edges", 0, "out", **variables)
    assert Path("out.0").read_text() + Path("out.1").read_text() == table_of(EDGES)


def test_no_file_that_tools_read_names_the_build_or_the_first_prefix(tree):
    for path in [*tree.rglob("*.cmake"), one(tree, "skerry.pc"), one(tree, "command-path")]:
        for folder in [SOURCE, BIN.parent, tree.parent]:
            assert f"{folder}/" not in path.read_text()


def test_the_installed_examples_build_with_find_package(tree):
    output_of("cmake", "-S", tree / EXAMPLES, "-B", "build", "-G", "Ninja",
              f"-DCMAKE_PREFIX_PATH={tree}")
    output_of("cmake", "--build", "build")
    assert_labels_edges("build/label-edges")
    assert str(tree) in output_of("ldd", "build/label-edges")
    assert "libskerry" not in output_of("ldd", "build/friends-of-friends")


def test_a_strict_cxx_project_with_clashing_names_links_statically(tree):
    write("CMakeLists.txt", """
        cmake_minimum_required(VERSION 3.21)
        project(host LANGUAGES CXX)
        find_package(skerry 0.1 REQUIRED)
        add_executable(host host.cpp)
        target_compile_definitions(host PRIVATE MPICH_SKIP_MPICXX OMPI_SKIP_MPICXX)
        target_compile_options(host PRIVATE -std=c++11 -Wall -Wextra -Wpedantic -Werror)
        target_link_libraries(host PRIVATE skerry::skerry_static)
        set_target_properties(host PROPERTIES NO_SYSTEM_FROM_IMPORTED ON)""")
    write("host.cpp", """
        #include <skerry.h>
        extern "C" { int comm_open = 0, budget_alloc = 0; }
        int main() {
            int threading;
            MPI_Init_thread(nullptr, nullptr, MPI_THREAD_FUNNELED, &threading);
            skerry_options options = SKERRY_OPTIONS_INIT;
            skerry_job *job;
            skerry_status status = skerry_create(MPI_COMM_WORLD, &options, &job);
            skerry_destroy(job);
            MPI_Finalize();
            return status;
        }""")
    output_of("cmake", "-S", ".", "-B", "build", "-G", "Ninja", f"-DCMAKE_PREFIX_PATH={tree}")
    output_of("cmake", "--build", "build")
    output_of("build/host")


def test_a_project_with_another_mpi_is_refused(tree):
    write("FindMPI.cmake", "set(MPI_FOUND TRUE)\nset(MPI_C_LIB_NAMES other)\n")
    done = attempt("cmake", "-S", tree / EXAMPLES, "-B", "build", "-G", "Ninja",
                   f"-DCMAKE_PREFIX_PATH={tree}", f"-DCMAKE_MODULE_PATH={Path.cwd()}")
    assert done.returncode != 0 and "skerry was built with the MPI of" in done.stderr


@pytest.mark.parametrize("static", [False, True])
def test_pkg_config_gives_all_that_a_compiler_needs(tree, static):
    folder = one(tree, "pkgconfig")
    flags = output_of("pkg-config", "--cflags", "--libs", *["--static"] * static, "skerry",
                      PKG_CONFIG_PATH=folder)
    if static:
        flags = flags.replace("-lskerry", "-l:libskerry.a")
    output_of("cc", tree / EXAMPLES / "label_edges.c", "-o", "program", *shlex.split(flags))
    assert_labels_edges("./program", **{} if static else {"LD_LIBRARY_PATH": folder.parent})


def test_the_module_runs_the_command_that_came_with_it(tree):
    code = ("import skerry; print(skerry.command.find()); "
            "print(skerry.connected_components([(5, 6), (6, 2)], ranks=2).labels)")
    command, labels = output_of(sys.executable, "-c", code, SKERRY_COMMAND="",
                                PYTHONPATH=one(tree, "py.typed").parents[1]).splitlines()
    assert Path(command).resolve() == tree / "bin/skerry" and labels == "[2 2 2]"


@pytest.mark.parametrize("command", ["", *commands()])
def test_a_man_page_has_every_word_of_the_help_in_order(tree, command):
    page = attempt("man", "--warnings", f"skerry-{command}".rstrip("-"), LC_ALL="C",
                   MANPATH=tree / "share/man", MANWIDTH="1000")
    assert (page.returncode, page.stderr) == (0, "")
    assert "\nSYNOPSIS\n" in page.stdout and "\nEXAMPLES\n" in page.stdout
    shown = iter(page.stdout.split())
    for line in output_of(tree / "bin/skerry", *command.split(), "--help").splitlines():
        if not (line.endswith(":") and line[0] != " " and len(line.split()) <= 2):
            assert all(word in shown for word in line.removeprefix("usage:").split()), line


def test_completion_offers_every_command_and_its_flags(tree):
    def offers(*typed):
        script = ('source "$0"; COMP_WORDS=("$@"); COMP_CWORD=$(($# - 1)); '
                  '[[ $(complete -p skerry) =~ -F\\ ([^ ]+) ]]; '
                  '"${BASH_REMATCH[1]}" "$1" "${@: -1}"; echo "${COMPREPLY[*]}"')
        return set(output_of("bash", "-c", script, one(tree, "completions/skerry"),
                             tree / "bin/skerry", *typed).split())

    assert offers("") == {*commands(), "--help", "--version"}
    assert offers("run", "edges", "--mem") == {"--memory"}
    assert offers("run", "") == set()  # bash then offers paths
    for command in commands():
        assert offers(command, "-") == {*flags_of(command), "--help"}
