#!/bin/bash
# A search longer than the queue allows: the job requeues itself until the search is done.
#     sbatch jobs/requeue.slurm [search 561 --until-known -o lj561.h5]
#SBATCH --job-name=ljmpi
#SBATCH --account=your-account
#SBATCH --ntasks=32
#SBATCH --time=01:00:00
#SBATCH --requeue
#SBATCH --open-mode=append

# Your site's modules, and the environment that holds ljmpi:
# module load openmpi python
# source ~/ljmpi-env/bin/activate

set -euo pipefail
(($#)) || set -- search 200,309,561 --until-known -o large.h5
margin=${MARGIN_SECONDS:-60} # for the launcher to start and end, and for the requeue
most_restarts=${MOST_RESTARTS:-20} # ends a job that makes no progress
interrupted=75

case $(ljmpi info) in
    *"Open MPI"*) plugin=${SLURM_MPI_TYPE:-pmix} ;;
    *) plugin=${SLURM_MPI_TYPE:-pmi2} ;;
esac

limit=()
end=$(SLURM_TIME_FORMAT=%s squeue --noheader --jobs="$SLURM_JOB_ID" --format=%e)
if [[ $end =~ ^[0-9]+$ ]]; then
    seconds=$((end - $(date +%s) - margin))
    limit=(--time-limit "$((seconds > 1 ? seconds : 1))")
fi

status=0
srun --mpi="$plugin" --kill-on-bad-exit ljmpi "$1" ${limit[@]+"${limit[@]}"} "${@:2}" || status=$?
if ((status == interrupted)); then
    if ((${SLURM_RESTART_COUNT:-0} < most_restarts)); then
        scontrol requeue "$SLURM_JOB_ID"
    else
        echo "Unfinished after $most_restarts restarts: submit the job again to go on." >&2
    fi
fi
exit "$status"
