"""Asks skerry inspect, and reads kept iterations as their specification says."""
import h5py
from support import skerry, summary_of


def rows(*arguments, kind=str):
    """Returns the lines of an answer, split into fields."""
    done = skerry("inspect", *arguments)
    assert (done.returncode, done.stderr) == (0, "")
    return [tuple(map(kind, line.split("\t"))) for line in done.stdout.split("\n")[:-1]]


def inspect(*arguments):
    return summary_of("inspect", *arguments)


def column(path, key):
    return [row[key] for row in inspect(path)["iterations"]]


def objection(*arguments, status=1):
    done = skerry("inspect", *arguments)
    assert (done.returncode, done.stdout) == (status, ""), done.stderr
    return done.stderr


def stop_after(iteration, *arguments):
    done = skerry("run", *arguments, "--stop-after", iteration, "--resume")
    assert (done.returncode, done.stdout) == (75, ""), done.stderr
    assert f"stopped after iteration {iteration}\n" in done.stderr


def state_of(folder, iteration):
    """Returns {vertex: partition}, {partition: (size, finished)} and the tuples as (p, q, r)."""
    with h5py.File(f"{folder}/iteration-{iteration}.h5") as file:
        def table(*names):
            return list(zip(*(file[name][:].tolist() for name in names)))
        partitions = table("partitions/partition", "partitions/size", "partitions/finished")
        return (dict(table("vertex", "partition")), {row[0]: row[1:] for row in partitions},
                table("tuples/p", "tuples/q", "tuples/r"))


def put_steps(result, count):
    """Gives a result of two ranks that many rows of two steps each, and returns their columns."""
    numbers = range(count)
    columns = {"merged_steps": [2] * count, "live_tuples": [10 * (count - i) for i in numbers],
               "completed_partitions": [i % 3 for i in numbers],
               "largest_partition": [1 + i * i for i in numbers],
               "tuples_per_rank": [[4, 6 + i] for i in numbers], "seconds": [0.5] * count}
    with h5py.File(result, "r+") as file:
        for name, values in columns.items():
            kind = file["steps"][name].dtype
            del file["steps"][name]
            file["steps"].create_dataset(name, data=values, dtype=kind)
    return columns
