"""A cost model of the default route on a graph like `contigs`, fitted to counted runs.

A job has E edges, about as many vertices, and P ranks with a buffer of B bytes each. It takes S
steps, and a full message has M bytes. Each step sends some partly filled messages between every two
ranks.
"""
from dataclasses import dataclass
from typing import Callable

import numpy as np
from scipy.optimize import nnls

from harness import Summary


@dataclass
class Job:
    edges: float
    ranks: int
    buffer_bytes: float

    @staticmethod
    def of(run: Summary) -> "Job":
        return Job(run["edges"], run["ranks"], run["buffer_bytes"])

    @property
    def crossing(self) -> float:
        """The edges, less the share of records that stay on their rank."""
        return self.edges * (self.ranks - 1) / self.ranks

    @property
    def message_bytes(self) -> float:
        """A full message, as the library sizes the send buffers of an exchange."""
        return min(max(self.buffer_bytes / 10, 128 << 10) / (3 * self.ranks + 68), 64 << 10)

    @property
    def steps(self) -> float:
        """An edge brings two tuples. A bucket takes what suits the caches and the length of
        messages, as far as the buffer allows."""
        bucket = min(max(1 << 15, 256 * self.ranks), self.buffer_bytes / 1024)
        return 2 * self.edges / self.ranks / bucket


# For each key of the summary: its title, and the terms whose weighted sum predicts it.
COSTS: dict[str, tuple[str, dict[str, Callable[[Job], float]]]] = {
    "spilled_bytes": ("bytes written", {"E": lambda job: job.edges}),
    "peak_scratch_bytes": ("peak scratch", {"E": lambda job: job.edges}),
    "exchanged_bytes": ("bytes exchanged", {"E (P − 1) / P": lambda job: job.crossing}),
    "messages": ("messages", {
        "E (P − 1) / P / M": lambda job: job.crossing / job.message_bytes,
        "P (P − 1) S": lambda job: job.ranks * (job.ranks - 1) * job.steps}),
    "peak_buffer_bytes": ("buffer memory of a rank", {
        "B": lambda job: job.buffer_bytes, "P": lambda job: job.ranks, "": lambda job: 1})}


class Model:
    def __init__(self, runs: list[Summary]) -> None:
        """Least squares on the relative errors, with no weight below zero."""
        self.weights: dict[str, list[float]] = {}
        for key, (_, terms) in COSTS.items():
            rows = np.array([[term(Job.of(run)) / max(run[key], 1) for term in terms.values()]
                             for run in runs])
            scales = rows.max(axis=0)
            self.weights[key] = list(nnls(rows / scales, np.ones(len(runs)))[0] / scales)

    def predict(self, key: str, job: Job) -> float:
        return sum(weight * term(job)
                   for weight, term in zip(self.weights[key], COSTS[key][1].values()))

    def error(self, key: str, run: Summary) -> float:
        return self.predict(key, Job.of(run)) / max(float(run[key]), 1) - 1

    def formula(self, key: str) -> str:
        return " + ".join(f"{float(f'{weight:.3g}'):,.12g} {name}".strip()
                          for weight, name in zip(self.weights[key], COSTS[key][1]) if weight > 0)
