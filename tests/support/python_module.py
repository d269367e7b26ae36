"""The Python module in the source tree, set to run the built command; also for child processes."""
import importlib
import os
import sys
from pathlib import Path

import h5py

from support import SKERRY, write

os.environ["SKERRY_COMMAND"] = str(SKERRY)
os.environ["PYTHONPATH"] = str(Path(__file__).parents[2] / "tools/python")
sys.path.insert(0, os.environ["PYTHONPATH"])
skerry = importlib.import_module("skerry")


def flip_a_bit(path, dataset, offset):
    with h5py.File(path) as file:
        offset += file[dataset].id.get_offset()
    content = bytearray(Path(path).read_bytes())
    content[offset] ^= 1
    write(path, content)
