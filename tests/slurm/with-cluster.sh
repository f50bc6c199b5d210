#!/usr/bin/env bash
# Runs a command beside a real one-node Slurm. Needs root, and Debian's slurmctld, slurmd,
# slurm-client, munge and iproute2. The cluster lives in namespaces of its own, so nothing outside
# can reach it and nothing outlives the command.
set -euo pipefail

if [ "${1:-}" != --inside ]; then
    [ "$(id -u)" = 0 ] || { echo "error: make test-slurm needs root" >&2; exit 1; }
    for tool in slurmctld slurmd sbatch munged ip; do
        command -v "$tool" >/dev/null ||
            { echo "error: $tool is missing: apt-get install slurmctld slurmd slurm-client munge iproute2" >&2; exit 1; }
    done
    state=$(mktemp -d)
    trap 'rm -rf "$state"' EXIT
    unshare --pid --net --fork --kill-child --mount-proc bash "$0" --inside "$state" "$@"
    exit
fi
state=$2
shift 2
unset SLURM_CONF

ip link set lo up
# With 127.0.0.1 alone, Slurm's resolver takes the host for one without IPv4.
ip address add 127.0.0.2/8 dev lo

chmod 755 "$state"
mkdir "$state"/{etc,controller,node}
head -c 1024 /dev/urandom >"$state/munge.key"
chmod 600 "$state/munge.key"
cat >"$state/etc/slurm.conf" <<CONF
ClusterName=test
SlurmctldHost=localhost(127.0.0.1)
SlurmUser=root
AuthType=auth/munge
AuthInfo=socket=$state/munge.socket
StateSaveLocation=$state/controller
SlurmdSpoolDir=$state/node
SlurmctldPidFile=$state/slurmctld.pid
SlurmdPidFile=$state/slurmd.pid
SlurmctldLogFile=$state/slurmctld.log
SlurmdLogFile=$state/slurmd.log
ProctrackType=proctrack/pgid
TaskPlugin=task/none
# Memory limits without control groups.
JobAcctGatherType=jobacct_gather/linux
JobAcctGatherParams=OverMemoryKill
JobAcctGatherFrequency=task=1
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU_Memory
SlurmdParameters=config_overrides
ReturnToService=2
NodeName=node NodeHostname=localhost NodeAddr=127.0.0.1 CPUs=4 RealMemory=16000
PartitionName=main Nodes=node Default=YES State=UP
PartitionName=short Nodes=node MaxTime=1
PartitionName=private Nodes=node AllowAccounts=lab AllowQos=high
CONF
# srun inside a job does not get SLURM_CONF, so the file must be in its usual place.
mkdir -p /etc/slurm
mount --bind "$state/etc" /etc/slurm

munged --force --key-file="$state/munge.key" --socket="$state/munge.socket" \
    --pid-file="$state/munge.pid" --log-file="$state/munge.log" --seed-file="$state/munge.seed"
slurmctld
slurmd -N node
for _ in $(seq 60); do
    if [ "$(sinfo --noheader --partition=main --format=%T 2>/dev/null)" = idle ]; then
        "$@"
        exit
    fi
    sleep 1
done
echo "error: Slurm did not start" >&2
tail -n 20 "$state"/*.log >&2
exit 1
