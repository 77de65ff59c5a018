#!/bin/bash
# Joins the parts that jobs/array.slurm wrote, which shows how to submit the two.
#SBATCH --job-name=ljmpi-merge
#SBATCH --account=your-account
#SBATCH --ntasks=1
#SBATCH --time=00:15:00
# Leave the queue if a task of the array fails, instead of waiting for ever.
#SBATCH --kill-on-invalid-dep=yes

# The environment that holds ljmpi; a merge needs no MPI:
# module load python
# source ~/ljmpi-env/bin/activate

set -euo pipefail
folder=${1:-parts} output=${2:-merged.h5}

ljmpi merge --output "$output" -- "$folder"/part-*.h5
