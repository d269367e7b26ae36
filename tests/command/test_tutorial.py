"""The commands of doc/tutorial.md print what the page says."""
import os
import re
import subprocess
from pathlib import Path

from support import BIN, PATIENCE_SECONDS

PAGE = Path(__file__).parents[2] / "doc/tutorial.md"
MARK = "-- next command --"


def test_tutorial_is_true():
    steps = re.findall(r"^    \$ (.*)\n((?:    (?!\$ ).*\n)*)", PAGE.read_text(), re.MULTILINE)
    assert any("--bins" in command for command, _ in steps)
    script = "".join(f"{command}\necho '{MARK}'\n" for command, _ in steps)
    done = subprocess.run(["bash", "-e", "-c", script], stdin=subprocess.DEVNULL, text=True,
                          capture_output=True, timeout=2 * PATIENCE_SECONDS,
                          env={**os.environ, "PATH": f"{BIN}:{os.environ['PATH']}", "LC_ALL": "C"})
    assert done.returncode == 0, done.stderr
    for (command, shown), printed in zip(steps, done.stdout.split(MARK + "\n")[:-1], strict=True):
        start, more, _ = re.sub("^    ", "", shown, flags=re.MULTILINE).partition("...\n")
        assert (printed[:len(start)] if more else printed) == start, command
