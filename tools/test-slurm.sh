#!/usr/bin/env bash
# Runs the manual's batch script under a real SLURM of one node, through a time limit and a requeue,
# and skerry in the shell of srun --pty. It takes about a minute, most of it waiting.
#
# SLURM and MUNGE get their own configuration and key in a temporary folder, and a network namespace
# that has only loopback. That takes root.
#
# usage: tools/test-slurm.sh [BUILD FOLDER]    by default it builds build/ first
set -euo pipefail
self=$(realpath "$0")
source=$(dirname "$self")/..
PATH=$PATH:/usr/sbin:/sbin

if [[ ${1-} != --inside ]]; then
    (($# > 0)) || "$source/tools/setup.sh" slurm-wlm munge iproute2
    apart=(unshare --net --uts)
    ((EUID == 0)) || apart=(sudo "${apart[@]}")
    if ! reason=$("${apart[@]}" true 2>&1); then
        echo "SKIPPED: SLURM cannot start, since it gets no network of its own here: $reason"
        exit 0
    fi
    exec "${apart[@]}" "$self" --inside "$(realpath "${1:-$source/build}")"
fi

build=$2
work=$(mktemp -d /var/tmp/slurm.XXXXXX)
daemons=()
export SLURM_CONF=$work/slurm.conf PATH=$work/bin:$PATH
unset TMPDIR
cd "$work"

finish() {
    scancel --quiet --full --signal=KILL --user=root 2>/dev/null || true
    for _ in {1..50}; do
        [[ $(squeue --noheader 2>/dev/null) ]] || break
        sleep 0.2
    done
    kill "${daemons[@]}" 2>/dev/null || true
    wait
    rm -rf "$work"
}
trap finish EXIT

fail() {
    echo "FAILED: $1"
    find . -name '*.log' -o -name '*.out' | sort | xargs -r tail -n 20 -v
    exit 1
} >&2

# wait_for WHAT COMMAND...
wait_for() {
    local deadline=$((SECONDS + 100))
    until "${@:2}" >/dev/null 2>&1; do
        for daemon in "${daemons[@]}"; do
            kill -0 "$daemon" 2>/dev/null || fail "SLURM cannot run: a daemon has ended; its log says why"
        done
        ((SECONDS < deadline)) || fail "waited in vain for $1"
        sleep 0.2
    done
}

start_daemon() {
    "$@" >"$1.log" 2>&1 &
    daemons+=($!)
}

is_idle() { [[ $(sinfo --noheader --format=%T) == idle ]]; }
job_has() { scontrol show job "$1" | grep -w "$2" >/dev/null; }

start_slurm() {
    hostname localhost
    ip link set lo up
    ip address add 127.0.0.2/8 dev lo # without a second address, the C library resolves no name
    mkdir state spool
    cat >slurm.conf <<END
ClusterName=skerry
SlurmctldHost=localhost(127.0.0.1)
SlurmctldPort=16817
SlurmdPort=16818
SlurmUser=root
AuthInfo=socket=$work/munge.socket,cred_expire=10
StateSaveLocation=$work/state
SlurmdSpoolDir=$work/spool
SlurmctldPidFile=$work/slurmctld.pid
SlurmdPidFile=$work/slurmd.pid
MailProg=/bin/true
MpiDefault=none
ProctrackType=proctrack/linuxproc
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU_Memory
SchedulerParameters=sched_interval=1,batch_sched_delay=0
SlurmdParameters=config_overrides
DefMemPerCPU=256
NodeName=localhost NodeAddr=127.0.0.1 CPUs=8 RealMemory=4000
PartitionName=all Nodes=localhost Default=YES State=UP
END
    mungekey --create --keyfile="$work/munge.key"
    chmod 755 .
    start_daemon munged --foreground --socket="$work/munge.socket" --key-file="$work/munge.key" \
        --pid-file="$work/munge.pid" --seed-file="$work/munge.seed"
    wait_for MUNGE munge --no-input --socket="$work/munge.socket"
    start_daemon slurmctld -D
    start_daemon slurmd -D -N localhost
    wait_for "the node" is_idle
}

# The first attempt of a batch job waits for its signal in the midst of the work.
prepare_jobs() {
    mkdir bin shards
    cat >bin/skerry <<END
#!/bin/bash
export LD_PRELOAD="$build/tests/preload/hold.so $build/tests/preload/hurry.so"
[[ \$SLURM_JOB_NAME == job.sh && ! \$SLURM_RESTART_COUNT ]] &&
    export SKERRY_TEST_HOLD='*] connecting*' SKERRY_TEST_HELD=held
exec "$build/bin/skerry" "\$@"
END
    chmod +x bin/skerry
    "$build/bin/skerry-graph" path 1e5 text >shards/edges
    skerry run shards/edges -o expected.tsv --progress none >/dev/null
}

# submit FOLDER [SED OPTION...]    prints the job's id
submit() (
    mkdir "$1"
    cd "$1"
    ln -s ../shards .
    # shellcheck disable=SC2016
    sed -n '/^```bash$/,/^```$/{/^```/!p}' "$source/doc/running.md" |
        sed -e 's|/lustre/me/||; s/--memory 100G/--memory 256M --buffer 128K --algorithm sv/' "${@:2}" >job.sh
    sbatch --parsable --nodes=1 --ntasks-per-node=2 --mem=500M job.sh
)

# check_resumed FOLDER JOB
check_resumed() {
    wait_for "job $2 to complete" job_has "$2" JobState=COMPLETED
    job_has "$2" Restarts=1 || fail "$1: the job was not requeued once"
    grep -q 'resuming from the checkpoint' "$1"/slurm-*.out || fail "$1: the job did not resume"
    grep -q '2 ranks' "$1"/slurm-*.out || fail "$1: the ranks were not connected"
    skerry export "$1/result.h5" | cmp - expected.tsv || fail "$1: the labels are wrong"
    rmdir "$1/scratch" || fail "$1: scratch is left"
    echo "$1: stopped, requeued, resumed and right"
}

# check_step WHAT PATTERN COMMAND    runs a command on a terminal
check_step() {
    timeout 60 script --quiet --command "$3" step.log </dev/null >/dev/null || true
    grep -q "$2" step.log || fail "$1"
    echo "$1"
}

start_slurm
prepare_jobs
warned=$(submit warned)
unwarned=$(submit unwarned -e 's/--signal=[^ ]*//')
wait_for "the jobs to get to work" test -e warned/held -a -e unwarned/held
scontrol update JobId="$warned" TimeLimit=5 # which is nearer than the signal's ten minutes
scontrol update JobId="$unwarned" EndTime=now+2

run="$build/bin/skerry run shards/edges --progress none"
check_step "plain srun is refused with advice" 'pmi2 for MPICH' "srun -n 2 $run"
check_step "srun --pty starts ranks" '2 ranks)' "srun -n 2 --mpi=pmi2 --pty $run"
check_step "the shell of srun --pty is no rank" '1 rank)' \
    "srun -n 4 --mpi=pmi2 --pty sh -c 'test -t 0 && $run; true'"
check_step "that shell starts local ranks" '3 ranks)' \
    "srun -n 4 --mpi=pmi2 --pty sh -c 'test -t 0 && $run --ranks 3; true'"

wait_for "the time limit" job_has "$unwarned" JobState=TIMEOUT
scontrol requeue "$unwarned"
check_resumed warned "$warned"
check_resumed unwarned "$unwarned"
