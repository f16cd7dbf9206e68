#!/usr/bin/env bash
# One campaign as a Slurm job array, a shard for each task. RESULTS is a folder that all nodes share.
#
#   sbatch --array=1-8 slurm-array.sh 8 RESULTS --seed 7 --crashes 10000000 [OPTION…]
#   recount report RESULTS
#
# A shard follows from the seed alone, so a task that is requeued simply starts again. If the report
# names shard 3 as missing, submit the same line with --array=3.
#
#SBATCH --job-name=recount
#SBATCH --cpus-per-task=1
#SBATCH --requeue
#SBATCH --open-mode=append
set -euo pipefail
usage="sbatch --array=1-N slurm-array.sh N RESULTS --seed S [OPTION…]"
shard=${SLURM_ARRAY_TASK_ID:?$usage} shards=${1:?$usage} results=${2:?$usage}
shift 2
exec recount torture --shard "$shard/$shards" --out "$results/shard-$shard" \
  --jobs "${SLURM_CPUS_PER_TASK:-1}" "$@"
