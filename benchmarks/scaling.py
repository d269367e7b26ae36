"""Counts the costs at 2 to 32 ranks, fits the model, checks it, and sizes jobs for a cluster."""
import os
from typing import Iterable

from harness import Bench, Summary
from manual import Manual, Row, count, mib, table
from model import COSTS, Job, Model

# Ranks, edges and buffer. As in a large job, each rank has far more tuples than its buffer holds,
# and few enough that no bucket is split. The first also gives the time of an edge. A step's
# collectives crawl where the ranks far outnumber the cores, which is why they end at 32.
COUNTED = [(2, 16e6, "32M"), (2, 4e6, "8M"), (4, 8e6, "8M"), (8, 4e6, "4M"), (16, 3e6, "2M"),
           (32, 3e6, "1M")]
QUICK_COUNTED = [(2, 4e4, "256K"), (3, 4e4, "512K")]
CHECKED = [(2, 64e6, "256M"), (4, 16e6, "256M"), (8, 32e6, "512M")]  # ranks, edges and cap

GRAPHS = [("the metagenome", 53.6e9), ("10 TB of pairs", 10e12 / 16)]
NODES = [1, 16, 256]
# The cluster that is assumed:
NODE_RANKS = 16
BUFFER_BYTES = 8 << 30
DISK_RATE, NETWORK_RATE, SHARED_RATE = 2e9, 10e9, 100e9  # bytes a second; the last for all nodes
MESSAGE_SECONDS = 5e-6


def size(number: float) -> str:
    unit, name = next((unit, name) for unit, name in [(1e12, "TB"), (1e9, "GB"), (1e6, "MB")]
                      if number >= unit * 0.9995 or name == "MB")
    return f"{number / unit:.3g} {name}" if number else "0"


def duration(seconds: float) -> str:
    return (f"{seconds / 3600:.1f} h" if seconds >= 3600 else
            f"{seconds / 60:.0f} min" if seconds >= 120 else f"{seconds:.0f} s")


def busy_cores(run: Summary) -> int:
    return min(int(run["ranks"]), len(os.sched_getaffinity(0)))


def show_counts(manual: Manual, runs: list[Summary]) -> None:
    manual.show(
        "These are the single runs of `auto` on `contigs` to which the model is fitted.",
        table(["ranks", "edges", "`--buffer`, MiB", "written, bytes an edge",
               "exchanged, bytes an edge", "messages", "buffer memory of a rank, MiB"],
              [[run["ranks"], count(run["edges"]), f"{run['buffer_bytes'] / 2**20:g}",
                *(f"{run[key] / run['edges']:.0f}" for key in ["spilled_bytes", "exchanged_bytes"]),
                f"{run['messages']:,}", f"{run['peak_buffer_bytes'] / 2**20:.1f}"]
               for run in runs]))


def worst(errors: Iterable[float]) -> str:
    return f"{max(errors, key=abs):+.0%}"


def report_model(manual: Manual, model: Model, counted: list[Summary], checked: list[Summary],
                 edge_seconds: float) -> None:
    def time_error(run: Summary) -> float:
        return float(edge_seconds * run["edges"] / busy_cores(run) / run["seconds"]) - 1

    manual.show(
        "These are the model's errors on the larger runs, which are not in the fit.",
        table(["ranks", "edges", "`--memory`, MiB", *(title for title, _ in COSTS.values()),
               "time"],
              [[run["ranks"], count(run["edges"]), mib(run["memory_bytes"]),
                *(f"{model.error(key, run):+.0%}" for key in COSTS), f"{time_error(run):+.0%}"]
               for run in checked]))
    manual.report(
        "model",
        table(["cost", "fit", "worst error in the fit", "on larger runs"],
              [[title, model.formula(key),
                *(worst(model.error(key, run) for run in runs) for runs in [counted, checked])]
               for key, (title, _) in COSTS.items()]),
        f"""An edge takes {edge_seconds * 1e9:.0f} ns of one core in the first run of the fit. That
        predicts the times of the larger runs with a worst error of
        {worst(map(time_error, checked))}.""")


def sizing(model: Model, edge_seconds: float, edges: float, nodes: int) -> Row:
    job = Job(edges, nodes * NODE_RANKS, BUFFER_BYTES)
    cost = {key: model.predict(key, job) for key in COSTS}
    leaving = cost["exchanged_bytes"] * (job.ranks - NODE_RANKS) / (job.ranks - 1)
    seconds = {"processors": edge_seconds * edges / job.ranks,
               "scratch disks": 2 * cost["spilled_bytes"] / nodes / DISK_RATE,
               "network": leaving / nodes / NETWORK_RATE +
               cost["messages"] / job.ranks * MESSAGE_SECONDS,
               "input and result": 32 * edges / min(SHARED_RATE, nodes * NETWORK_RATE)}
    slowest = max(seconds, key=lambda part: seconds[part])
    return [nodes, size(cost["peak_scratch_bytes"] / nodes),
            f"{duration(seconds[slowest])} to {duration(sum(seconds.values()))}", slowest]


def report_sizing(manual: Manual, model: Model, edge_seconds: float) -> None:
    manual.write(
        "sizing",
        table(["graph", "nodes", "scratch a node", "modelled time", "largest cost"],
              [[title if nodes == NODES[0] else "", *sizing(model, edge_seconds, edges, nodes)]
               for title, edges in GRAPHS for nodes in NODES]),
        f"""A node is assumed to have {NODE_RANKS} ranks with a core and a buffer of
        {BUFFER_BYTES >> 30} GiB each, scratch disks of {DISK_RATE / 1e9:g} GB/s, and a link of
        {NETWORK_RATE / 1e9:g} GB/s on which a message costs {MESSAGE_SECONDS * 1e6:g} µs. The input
        and the result are on a shared file system of {SHARED_RATE / 1e9:g} GB/s.""")


def scaling(bench: Bench, manual: Manual) -> None:
    """counts at 2 to 32 ranks, and the cost model"""
    counted = [bench.label(bench.shape("contigs", edges), "--buffer", buffer, ranks=ranks,
                           memory=f"{128 * ranks}M")
               for ranks, edges, buffer in bench.size(COUNTED, QUICK_COUNTED)]
    model = Model(counted)
    edge_seconds = counted[0]["seconds"] * busy_cores(counted[0]) / counted[0]["edges"]
    show_counts(manual, counted)
    checked = [bench.label(bench.shape("contigs", edges), ranks=ranks, memory=cap)
               for ranks, edges, cap in bench.size(CHECKED, [(2, 1e6, "128M")])]
    report_model(manual, model, counted, checked, edge_seconds)
    report_sizing(manual, model, edge_seconds)
