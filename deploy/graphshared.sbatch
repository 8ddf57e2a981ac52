#!/bin/sh
# One server on four nodes under Slurm: sbatch deploy/graphshared.sbatch
# Rank 0 is on the first node, and listens there. See docs/ranks.md.
# To reload the settings: scancel --signal=USR1 JOB
#
# The ranks' folders are on the nodes' own disks, so a later job needs the same nodes in the same
# order: add --nodelist.
#SBATCH --job-name=graphshared
#SBATCH --nodes=4
#SBATCH --ntasks-per-node=1
#SBATCH --exclusive
#SBATCH --mem=0
#SBATCH --time=08:00:00
# A minute before the limit, rank 0 gets to stop in good order.
#SBATCH --signal=TERM@60

data=${GRAPHSHARE_DATA:-/var/tmp/graphshare-$USER}
echo "On $(hostname), use: gsctl --socket $data/socket"

# Each rank takes all of its node's cores. If one dies, srun ends the others.
exec srun --mpi=pmix --cpu-bind=none --kill-on-bad-exit=1 \
    graphshared --data "$data" --socket "$data/socket" "$@"
