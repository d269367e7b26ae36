"""The commands that the manual shows after a `$` print what it says."""
import os
import re
import subprocess
from pathlib import Path

import pytest

from support import BIN, PATIENCE_SECONDS

DOC = Path(__file__).parents[2] / "doc"
MARK = "-- next command --"


@pytest.mark.parametrize("page", ["tutorial", "command", "inputs", "results"])
def test_page_is_true(page):
    text = (DOC / f"{page}.md").read_text()
    steps = re.findall(r"^    \$ (.*)\n((?:    (?!\$ ).*\n)*)", text, re.MULTILINE)
    assert steps
    script = "".join(f"{command}\necho '{MARK}'\n" for command, _ in steps)
    done = subprocess.run(["bash", "-e", "-c", script], stdin=subprocess.DEVNULL, text=True,
                          capture_output=True, timeout=2 * PATIENCE_SECONDS,
                          env={**os.environ, "PATH": f"{BIN}:{os.environ['PATH']}", "LC_ALL": "C"})
    assert done.returncode == 0, done.stderr
    for (command, shown), printed in zip(steps, done.stdout.split(MARK + "\n")[:-1], strict=True):
        start, more, _ = re.sub("^    ", "", shown, flags=re.MULTILINE).partition("...\n")
        assert (printed[:len(start)] if more else printed) == start, command
