#!/usr/bin/env bash
# Run the test preset through a real one-node SLURM. Needs root, Debian's slurmctld, slurmd,
# slurm-client, munge and iproute2, and npcfcov with its `slurm` extra on the PATH.
# The cluster lives in a temporary folder and in namespaces of its own, where only loopback exists.
set -euo pipefail

if [ "${1:-}" != --inside ]; then
    exec unshare --mount --net --uts --pid --fork --mount-proc bash "$0" --inside
fi
ip link set lo up
ip address add 127.0.0.2/8 dev lo  # SLURM resolves no name while 127.0.0.1 is the only address
hostname localhost

folder=$(mktemp -d)
trap 'umount /etc/slurm; rm -rf "$folder"' EXIT
chmod 755 "$folder"
cd "$folder"
mount --bind "$folder" /etc/slurm  # seen in this namespace alone
cat > slurm.conf <<CONF
ClusterName=one
SlurmctldHost=localhost(127.0.0.1)
SlurmUser=root
AuthInfo=socket=$folder/munge.socket
StateSaveLocation=$folder/state
SlurmdSpoolDir=$folder/spool
SlurmctldPidFile=$folder/slurmctld.pid
SlurmdPidFile=$folder/slurmd.pid
SlurmctldLogFile=$folder/slurmctld.log
SlurmdLogFile=$folder/slurmd.log
ProctrackType=proctrack/linuxproc
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU_Memory
SchedulerParameters=batch_sched_delay=0
SlurmdParameters=config_overrides
MinJobAge=3600
NodeName=localhost NodeAddr=127.0.0.1 CPUs=$(nproc) RealMemory=20000
PartitionName=main Nodes=localhost Default=YES State=UP
CONF

mungekey --create --keyfile munge.key
munged --key-file "$folder/munge.key" --socket "$folder/munge.socket" \
    --pid-file "$folder/munge.pid" --log-file "$folder/munge.log" --seed-file "$folder/munge.seed"
slurmctld
slurmd -N localhost
timeout 60 srun true || { tail slurmctld.log slurmd.log; exit 1; }

# This cluster has no accounting database, so jobs are followed with squeue.
npcfcov run --preset test --workflow-profile slurm --slurm-status-command squeue \
    --slurm-no-account --slurm-init-seconds-before-status-checks 3 --seconds-between-status-checks 2 ||
    { find .snakemake/slurm_logs -type f -exec tail -n 50 {} + | head -100; tail slurmd.log; exit 1; }

echo "SLURM jobs by state:"
squeue --states all --noheader --format %T | sort | uniq -c
ls results/test/figures/*.png results/test/summary.tsv
