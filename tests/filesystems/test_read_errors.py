"""A file that cannot be read is reported as such, and is not taken for another kind of file."""
import shutil

import pytest
from support import DATA, preloading, skerry, write


@pytest.mark.parametrize("arguments", [
    "info unreadable.h5", "info --preview unreadable.h5", "info --preview edges unreadable.h5",
    "info --degrees unreadable.h5", "plan unreadable.h5", "inspect unreadable.h5",
    "verify edges unreadable.h5", "extract result.h5 unreadable.h5 --largest 1 -o parts"])
def test_failure_to_read_the_signature_is_not_taken_for_its_absence(arguments):
    write("edges", "1 2\n")
    for name in ["result.h5", "unreadable.h5"]:
        shutil.copy(DATA / "result-v1.h5", name)
    done = skerry(*arguments.split(), env=preloading("unreadable"))
    assert done.returncode == 1
    assert "unreadable.h5: cannot open: Input/output error" in done.stderr
