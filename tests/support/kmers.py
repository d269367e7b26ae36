"""De Bruijn graphs, worked out from their definition with strings."""
import math
import random
import re
from collections import Counter

COMPLEMENT = str.maketrans("ACGT", "TGCA")


def twin(kmer):
    return kmer.translate(COMPLEMENT)[::-1]


def canonical(kmer):
    return min(kmer, twin(kmer))


def runs_of(read, k, name=canonical):
    return [[name(piece[i:i + k]) for i in range(len(piece) - k + 1)]
            for piece in re.findall("[ACGT]+", read.upper())]


def overlaps_among(kmers, name=canonical):
    """Every k-mer is its own neighbour too, so that it is a vertex."""
    strands = (lambda kmer: (kmer, twin(kmer))) if name is canonical else (lambda kmer: (kmer,))
    return [(kmer, other) for kmer in kmers for strand in strands(kmer)
            for other in [kmer, *(name(strand[1:] + base) for base in "ACGT")] if other in kmers]


def graph_of(reads, k, links="reads", min_count=1, mates=False, name=canonical, max_count=math.inf,
             mask=()):
    runs = [runs_of(read, k, name) for read in reads]
    counts = Counter(kmer for read in runs for run in read for kmer in run)
    solid = {kmer for kmer, count in counts.items() if min_count <= count <= max_count}
    solid -= {kmer for sequence in mask for run in runs_of(sequence, k, name) for kmer in run}
    edges = [(kmer, kmer) for kmer in solid]
    if links == "overlap":
        edges += overlaps_among(solid, name)
    else:
        edges += [pair for read in runs for run in read for pair in zip(run, run[1:])
                  if solid.issuperset(pair)]
    if mates:
        firsts = [next((kmer for run in read for kmer in run if kmer in solid), None)
                  for read in runs]
        edges += [pair for pair in zip(firsts[::2], firsts[1::2]) if all(pair)]
    return edges


def simulate_reads(count, length, seed=1):
    """Reads of both strands of many small genomes, with errors, N and lower case."""
    rng = random.Random(seed)
    genomes = ["".join(rng.choices("ACGT", k=3 * length)) for _ in range(max(count // 6, 1))]
    reads = []
    for _ in range(count):
        start = rng.randrange(2 * length)
        read = list(rng.choice(genomes)[start:start + rng.randint(length // 2, length)])
        if rng.random() < 0.4:
            read[rng.randrange(len(read))] = rng.choice("ACGTN")
        read = "".join(read)
        reads.append(rng.choice([read, read, twin(read), read.lower()]))
    return reads


def fastq(reads, names=None):
    names = names or [f"r{i}" for i in range(len(reads))]
    return "".join(f"@{name}\n{read}\n+\n{'@+I'[i % 3] * len(read)}\n"
                   for i, (name, read) in enumerate(zip(names, reads)))


def fasta(reads, names=None):
    names = names or [f"r{i}" for i in range(len(reads))]
    return "".join(f">{name}\n" + "".join(read[i:i + 60] + "\n" for i in range(0, len(read), 60))
                   for name, read in zip(names, reads))
