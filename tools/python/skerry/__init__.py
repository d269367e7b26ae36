"""Connected components of graphs far larger than memory.

    result = skerry.connected_components("edges.txt", memory="256M", ranks=2)
    print(result.n_components, result.vertices, result.labels)

The skerry command does the work, in processes of its own.
"""
from .components import connected_components
from .errors import DamagedFileError, OptionError, SkerryError, StoppedError
from .kept import Iteration, Kept, open_kept
from .result import Result, open_result
from .stored import Table

__version__ = "0.1.0"
__all__ = [
    "connected_components",
    "open_result", "Result", "Table",
    "open_kept", "Kept", "Iteration",
    "SkerryError", "OptionError", "StoppedError", "DamagedFileError",
]
