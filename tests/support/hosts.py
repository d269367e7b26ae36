"""A cluster on one machine: hosts made of namespaces, joined by a bridge in a namespace of its own.

The namespaces have no names, and no link leads out of them. Each lasts as long as a process that
waits on a pipe from the test, so none outlives it. A user namespace around them all means that root
is not needed.
"""
import contextlib
import os
import shlex
import shutil
import subprocess
from pathlib import Path

import pytest
from batch import kill_family
from support import MPIEXEC, PATIENCE_SECONDS, SKERRY, ranks_under, words

NETWORK = "192.0.2"  # set aside for examples
OWN_USER = ["unshare", "--user", "--map-root-user"]
TOOLS_PATH = os.environ["PATH"] + ":/usr/sbin:/sbin"
# UCX would find that the hosts have one kernel, and go around the network.
OVER_TCP = {"UCX_TLS": "tcp,self", "UCX_NET_DEVICES": "eth0"}


def is_sanitized():
    """The sanitizers' own memory would pass any tight cap."""
    return b"__asan_init" in SKERRY.read_bytes()


def skip_unless_permitted(namespaces, script):
    """Tries a shell script in new namespaces, such as ["--mount"]."""
    for tool in ("unshare", "nsenter", "ip"):
        if not shutil.which(tool, path=TOOLS_PATH):
            pytest.skip(f"{tool} is not installed")
    trial = subprocess.run([*OWN_USER, *namespaces, "sh", "-ec", script], text=True,
                           capture_output=True, env={**os.environ, "PATH": TOOLS_PATH})
    if trial.returncode != 0:
        pytest.skip(f"namespaces are not permitted here: {trial.stderr.strip()}")


class Namespaces:
    def __init__(self, stack, unshare, kinds):
        self.holder = stack.enter_context(subprocess.Popen(
            words(*unshare, *kinds, "sh", "-c", "echo; exec cat"), stdin=subprocess.PIPE,
            stdout=subprocess.PIPE))
        assert self.holder.stdout.readline()
        self.enter = words("nsenter", "--target", self.holder.pid, "--user",
                           "--preserve-credentials", *kinds)

    def shell(self, script):
        subprocess.run([*self.enter, "sh", "-ec", script], check=True,
                       env={**os.environ, "PATH": TOOLS_PATH})


class Host(Namespaces):
    """`disk` is where the test sees what this host alone has at the cluster's scratch path."""

    def __init__(self, stack, switch, number, scratch):
        super().__init__(stack, [*switch.enter, "unshare"], ["--net", "--mount", "--uts", "--ipc"])
        self.address = f"{NETWORK}.{number}"
        self.disk = scratch.with_name(f"disk-{number}")
        self.disk.mkdir()
        switch.shell(f"ip link add port{number} type veth peer name eth0 netns {self.holder.pid}\n"
                     f"ip link set port{number} master switch up")
        self.shell(f"hostname host{number}\n"
                   f"ip address add {self.address}/24 dev eth0\n"
                   "ip link set eth0 up\n"
                   "ip link set lo up\n"
                   "mount -t sysfs none /sys\n"
                   "mount -t tmpfs none /dev/shm\n"
                   f"mount --bind {shlex.join(words(self.disk, scratch))}")

    def runs(self, pid):
        try:
            return os.path.samefile(f"/proc/{pid}/ns/uts", f"/proc/{self.holder.pid}/ns/uts")
        except OSError:
            return False

    def sent_bytes(self):
        lines = Path(f"/proc/{self.holder.pid}/net/dev").read_text().splitlines()
        (counts,) = [line.split(":")[1].split() for line in lines if "eth0:" in line]
        return int(counts[8])


class Job(subprocess.Popen):
    def ranks_on(self, host):
        return [pid for pid in ranks_under(self.pid) if host.runs(pid)]

    def finish(self):
        """Returns the launcher's status, the standard output and the standard error."""
        output, errors = self.communicate(timeout=PATIENCE_SECONDS)
        return self.returncode, output, errors


class Cluster:
    """Every host sees the test's folder, but has `scratch` to itself."""

    def __init__(self, stack, size):
        self.stack = stack
        self.scratch = Path("scratch").absolute()
        self.scratch.mkdir()
        self.switch = Namespaces(stack, OWN_USER, ["--net"])
        self.switch.shell("ip link add switch type bridge\n"
                          f"ip address add {NETWORK}.254/24 dev switch\n"
                          "ip link set switch up\n"
                          "ip link set lo up")
        self.hosts = [Host(stack, self.switch, number + 1, self.scratch) for number in range(size)]
        self.ssh = self.write_ssh()

    def write_ssh(self):
        """The launcher is in the user namespace already, and cannot enter it again."""
        cases = "".join(
            f"{host.address}) exec {shlex.join(word for word in host.enter if word != '--user')} "
            'sh -c "$*" ;;\n' for host in self.hosts)
        path = Path("ssh").absolute()
        path.write_text('#!/bin/sh\nwhile [ "${1#-}" != "$1" ]; do shift; done\nhost=$1\nshift\n'
                        f'case $host in\n{cases}esac\necho "no host $host" >&2\nexit 255\n')
        path.chmod(0o755)
        return path

    def start(self, *arguments, ranks, memory, env=os.environ):
        """Starts skerry in the background, with each host's own number of ranks and --memory."""
        slots = ",".join(f"{host.address}:{count}" for host, count in zip(self.hosts, ranks))
        command = [*self.switch.enter, MPIEXEC, "-launcher", "ssh", "-launcher-exec", self.ssh,
                   "-iface", "switch", "-hosts", slots]
        for count, cap in zip(ranks, memory):
            command += ["-n", count, SKERRY, *arguments, "--scratch", self.scratch,
                        "--memory", cap, ":"]
        job = self.stack.enter_context(Job(
            words(*command[:-1]), stdin=subprocess.DEVNULL, stdout=subprocess.PIPE,
            stderr=subprocess.PIPE, text=True, env={**env, **OVER_TCP}))
        self.stack.callback(kill_family, job)
        return job


@contextlib.contextmanager
def cluster_of(size):
    """Makes a cluster in the current folder, or skips the test. Its end kills what still runs."""
    if "HYDRA" not in subprocess.run([MPIEXEC, "--version"], capture_output=True, text=True).stdout:
        pytest.skip("the hosts are started through MPICH's launcher")
    skip_unless_permitted(["--net", "--mount", "--uts", "--ipc"],
                          "ip link add switch type bridge; ip link add type veth\n"
                          "mount -t sysfs none /sys")
    with contextlib.ExitStack() as stack:
        yield Cluster(stack, size)
