#!/usr/bin/env bash
# Tests bootstrap.sh on a private one-node Slurm that listens on loopback only. One task is requeued while
# it runs, and the shards must still be the replicates of a single run. Needs root: use a throwaway machine,
# since this Slurm has no authentication.
set -euo pipefail
root=$(dirname "$(realpath "$0")")/../..
source "$root/scripts/packages.sh"
install slurmctld slurmd slurm-client
[ -n "${LSQTREE:-}" ] || cargo build --quiet --release --manifest-path "$root/Cargo.toml"
export LSQTREE=${LSQTREE:-$root/target/release/lsqtree}

work=$(mktemp -d)
cd "$work"
mkdir state spool
export SLURM_CONF=$work/slurm.conf
cat >slurm.conf <<CONF
ClusterName=lsqtree
SlurmctldHost=localhost(127.0.0.1)
SlurmctldPort=26817
SlurmdPort=26818
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
AuthType=auth/none
CredType=cred/none
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=sched_interval=1,batch_sched_delay=0
AuthInfo=cred_expire=5
SlurmdParameters=config_overrides
StateSaveLocation=$work/state
SlurmdSpoolDir=$work/spool
SlurmctldPidFile=$work/slurmctld.pid
SlurmdPidFile=$work/slurmd.pid
NodeName=node NodeHostname=127.0.0.1 NodeAddr=127.0.0.1 CPUs=2
PartitionName=all Nodes=node Default=YES State=UP
CONF

# Slurm binds to the address of the host's name, so the daemons get a name that is the loopback address.
on_loopback() { exec unshare --uts sh -c 'hostname localhost && exec "$@"' - "$@"; }
on_loopback slurmctld -D >slurmctld.log 2>&1 &
daemons=($!)
on_loopback slurmd -D -N node >slurmd.log 2>&1 &
daemons+=($!)
trap 'kill "${daemons[@]}" 2>/dev/null; wait; rm -rf "$work"' EXIT

await() {
  for _ in $(seq 1200); do
    eval "$1" && return
    sleep 0.1
  done
  echo "gave up waiting for: $1" >&2
  tail -n 20 ./*.log run/*.log >&2
  exit 1
}
await '[ "$(sinfo --noheader --format %T 2>/dev/null)" = idle ]'

alignment=$root/examples/simulated.fasta replicates=9000
jobs=$(ARRAY_OPTIONS="--cpus-per-task 1" "$root/scripts/slurm/bootstrap.sh" "$alignment" run $replicates 3 --seed 5)
await '[ -s run/shard-1.nwk ]'
scontrol requeue "${jobs% *}_1"
await '[ -s run/consensus.nwk ]'

"$LSQTREE" bootstrap "$alignment" --replicates $replicates --seed 5 --quiet -o whole.nwk
cmp <(sort run/shard-*.nwk) <(sort whole.nwk)
"$LSQTREE" support --tree run/best.nwk whole.nwk --quiet | cmp - run/support.nwk
grep -E 'made, [1-9][0-9]* kept' run/shard-1.log
grep -q '(1 thread)' run/shard-2.log
echo "the array gave the $replicates replicates of a single run"
