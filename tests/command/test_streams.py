"""Files are read as they come: compressed, in other encodings, piped, or by the thousand."""
import gzip
import os
import resource
import shlex
import socket
import struct
import subprocess
import zlib
from pathlib import Path

import pytest
from support import (MPIEXEC, PATIENCE_SECONDS, SKERRY, as_text, labels, random_edges, refusal,
                     run, skerry, table_of, write)

EDGES = random_edges(20000)
TEXT = as_text(EDGES).encode()
TABLE = table_of(EDGES)


def bgzf_block(data):
    body = zlib.compress(data)[2:-4]
    return (b"\x1f\x8b\x08\x04\0\0\0\0\0\xff\x06\0BC\x02\0" + struct.pack("<H", len(body) + 25)
            + body + struct.pack("<II", zlib.crc32(data), len(data)))


def bgzf(data):
    starts = [*range(0, len(data), 9000), len(data)]
    return b"".join(bgzf_block(data[start:start + 9000]) for start in starts)


def pack(packer, data):
    if packer == "bgzf":
        return bgzf(data)
    return subprocess.check_output([*packer.split(), "-c"], input=data)


PACKERS = ["gzip", "bgzf", "zstd", "lz4", "bzip2", "xz"]


@pytest.mark.parametrize("packer", PACKERS)
def test_members_may_end_anywhere(packer):
    members = [pack(packer, part) for part in (TEXT[:300001], b"", TEXT[300001:])]
    assert labels(write("edges", b"".join(members)), "--ranks", 3) == TABLE


@pytest.mark.parametrize("packer", PACKERS)
def test_damage_is_refused_and_leaves_no_output(packer):
    whole = pack(packer, TEXT)
    middle = len(whole) // 2
    flipped = whole[:middle] + bytes([whole[middle] ^ 1]) + whole[middle + 1:]
    for content, cause in [(whole[:-3], "cut short"), (flipped, ""), (whole + b"more data", "")]:
        message = refusal(write("edges", content), "-o", "out.h5")
        assert message.startswith("skerry: edges:") and cause in message
    assert os.listdir() == ["edges"]


def test_legacy_lz4_has_blocks_of_8_mib():
    noise = b"# " + os.urandom(5 << 20).hex().encode() + b"\n"
    assert labels(write("edges", pack("lz4 -l", TEXT + noise + TEXT))) == TABLE


def test_bgzf_is_shared_and_should_have_its_end_marker():
    lines = TEXT.splitlines(keepends=True)
    write("edges", bgzf(b"".join(lines[:19000] + [b"1 x\n"] + lines[19000:])))
    assert refusal("edges", "--ranks", 3).startswith("skerry: edges:19001: ")
    assert "cut short" in refusal(write("edges", bgzf(TEXT)[:-28]), "--ranks", 2, "--strict")
    mixed = bgzf(TEXT[:200000]) + gzip.compress(TEXT[200000:])
    assert labels(write("edges", mixed), "--ranks", 3) == TABLE


def test_large_dictionary_needs_room_under_the_cap():
    write("edges", pack("xz --lzma2=preset=0,dict=64M", TEXT))
    message = refusal("edges", "--memory", "64M")
    assert message.startswith("skerry: edges: ") and "raise --memory" in message
    assert labels("edges", "--memory", "1G", "--buffer", "64K") == TABLE


def test_binary_pairs_may_be_compressed_or_only_look_so():
    pairs = b"".join(struct.pack("<QQ", *edge) for edge in EDGES)
    assert labels(write("edges", bgzf(pairs)), "--format", "u64", "--ranks", 2) == TABLE
    assert labels(write("edges", struct.pack("<QQ", 0x088b1f, 5)), "--format", "u64") == (
        table_of([(0x088b1f, 5)]))


@pytest.mark.parametrize("encoding", ["utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_wide_text_gives_names_in_utf_8(encoding):
    edges = [("xk17y", "qw42z")] + [(f"é{i}𝄞", f"語{i // 3}") for i in range(9000)]
    content = as_text(edges).encode(encoding)
    assert labels(write("edges", gzip.compress(content))) == table_of(edges)
    if encoding == "utf-16":
        assert "cut short" in refusal(write("edges", content[:-1]), last=True)


def shell(script):
    return subprocess.run(["bash", "-c", script.replace("skerry", shlex.quote(str(SKERRY)))],
                          capture_output=True, text=True, timeout=PATIENCE_SECONDS)


@pytest.mark.parametrize("script", [
    "cat edges | skerry run - --ranks 1",
    "gzip < edges | skerry run - --ranks 2",
    "skerry run /dev/stdin --ranks 2 < edges",
    "(echo 1 x; cat edges) > more; exec < more; read -r line; skerry run - --ranks 2",
    "skerry run <(head -n 5 edges) <(tail -n +6 edges | zstd) --ranks 3",
    "mkfifo a b; (sleep 0.3; head -n 9000 edges > a; tail -n +9001 edges > b) & "
    "skerry run a b --ranks 1",
    "mkfifo a; head -n 5 edges > a & exec < a; wait; tail -n +6 edges > rest; "
    "skerry run rest - --ranks 2"])
def test_pipes(script):
    write("edges", TEXT)
    done = shell(script + " -o out.tsv")
    assert done.returncode == 0, done.stderr
    assert Path("out.tsv").read_text() == TABLE


def test_standard_input_under_a_launcher_or_from_a_socket():
    assert shell(f"echo 5 3 | {MPIEXEC} -n 2 skerry run - -o out.tsv").returncode == 0
    assert Path("out.tsv").read_text() == "3\t3\n5\t3\n"
    near, far = socket.socketpair()
    with near, far:
        far.sendall(b"a b\n")
        far.shutdown(socket.SHUT_WR)
        subprocess.run([SKERRY, "run", "-", "-o", "out.tsv", "--ranks", "2"], stdin=near,
                       check=True)
    assert Path("out.tsv").read_text() == "a\ta\nb\ta\n"


def test_bad_line_in_a_pipe_has_its_place():
    assert "skerry: stdin:2: " in shell("printf '1 2\\n3\\n4 5\\n' | skerry run - --ranks 2").stderr
    assert "--ids names" in shell("skerry run <(echo 1 2) <(echo a b) --ranks 1").stderr


def test_failure_elsewhere_ends_the_wait_for_a_pipe():
    os.mkfifo("silent")
    assert "bad:2: " in refusal("silent", write("bad", "1 2\n3 4\0\n"), "--ranks", 2)


def test_thousands_of_shards_need_few_descriptors():
    lines = TEXT.splitlines(keepends=True)
    shards = [write(f"{i}", (gzip.compress if i % 2 else bytes)(b"".join(lines[i::2000])))
              for i in range(2000)]
    done = skerry("run", *shards, "--ranks", 2, "--buffer", "64K", "-o", "out.tsv",
                  preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_NOFILE, (64, 64)))
    assert Path("out.tsv").read_text() == TABLE
    assert done.stderr.count("an edge list") == 4
    assert labels("--input-list", write("list", "\n".join(shards[1:])), shards[0],
                  launcher=[MPIEXEC, "-n", 2]) == TABLE


def test_pairs_of_reads_through_pipes():
    script = "skerry run <(printf '>r/1\\nAAC\\n') <(printf '>r/2\\nCCC\\n') -k 3 --link-mates"
    assert shell(script + " --ranks 2 -o out.tsv").returncode == 0
    assert Path("out.tsv").read_text() == "AAC\tAAC\nCCC\tAAC\n"
    assert run(write("empty.gz", gzip.compress(b"")))["vertices"] == 0
