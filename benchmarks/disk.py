"""Measures the rates of the disk itself, past the page cache."""
import mmap
import os
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

BLOCK_BYTES = 8 << 20
STREAMS = 2  # as many as the job has ranks


def drop_from_cache(path: Path) -> None:
    with path.open("rb") as file:
        os.fsync(file.fileno())
        os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)


def open_direct(path: Path) -> int:
    """A file system without direct I/O is measured through the cache, which is then emptied."""
    try:
        return os.open(path, os.O_RDWR | os.O_CREAT | os.O_DIRECT)
    except OSError:
        return os.open(path, os.O_RDWR | os.O_CREAT)


def move_blocks(path: Path, blocks: int, writing: bool) -> None:
    descriptor = open_direct(path)
    try:
        with mmap.mmap(-1, BLOCK_BYTES) as block:  # aligned, as direct I/O needs
            block.write(os.urandom(BLOCK_BYTES))
            for _ in range(blocks):
                if (os.writev if writing else os.readv)(descriptor, [block]) != BLOCK_BYTES:
                    raise OSError(f"{path}: a block was cut short")
    finally:
        os.close(descriptor)
    drop_from_cache(path)


def measure_rates(folder: Path, size: int) -> tuple[float, float]:
    """Returns the bytes a second of writing, and of reading."""
    paths = [folder / f"probe-{stream}" for stream in range(STREAMS)]
    blocks = size // BLOCK_BYTES // STREAMS
    rates = []
    for writing in [True, False]:
        began = time.monotonic()
        with ThreadPoolExecutor(STREAMS) as pool:
            list(pool.map(move_blocks, paths, [blocks] * STREAMS, [writing] * STREAMS))
        rates.append(STREAMS * blocks * BLOCK_BYTES / (time.monotonic() - began))
    for path in paths:
        path.unlink()
    return rates[0], rates[1]
