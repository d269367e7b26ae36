"""A digest of (vertex, label) rows that does not depend on their order."""
from pathlib import Path
from typing import Iterator

import h5py
import numpy as np
from numpy.typing import NDArray

Words = NDArray[np.uint64]
Digest = tuple[int, int]  # the rows, and the sum of their hashes

BLOCK_ROWS = 1 << 16  # the temporaries stay cached


def mix(words: Words) -> Words:
    words = (words ^ words >> np.uint64(31)) * np.uint64(0xbf58476d1ce4e5b9)
    return words ^ words >> np.uint64(29)


def digest_blocks(blocks: Iterator[tuple[Words, Words]]) -> Digest:
    rows = total = 0
    for vertices, labels in blocks:
        rows += len(vertices)
        total += int(mix(mix(mix(vertices) + labels)).sum())
    return rows, total % 2**64


def digest_pairs(path: Path) -> Digest:
    """Of a file of u64 pairs. One that ends in the middle of a pair matches nothing."""
    if path.stat().st_size % 16:
        return -1, 0
    with path.open("rb") as file:
        blocks = (np.frombuffer(data, "<u8") for data in iter(lambda: file.read(16 * BLOCK_ROWS),
                                                              b""))
        return digest_blocks((block[0::2], block[1::2]) for block in blocks)


def digest_result(path: Path) -> Digest:
    with h5py.File(path, "r") as result:
        vertices, labels = result["vertex"], result["label"]
        return digest_blocks((vertices[at:at + BLOCK_ROWS], labels[at:at + BLOCK_ROWS])
                             for at in range(0, len(vertices), BLOCK_ROWS))
