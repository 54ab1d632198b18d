#!/bin/bash
# A study from Python as a job array. Each task solves its own part, and skips what is finished.
#
#     sbatch jobs/study.sbatch examples/budget_study.py FOLDER
#     python examples/budget_study.py FOLDER --report
#
#SBATCH --job-name=stackelberg
#SBATCH --array=0-2
#SBATCH --ntasks=2
#SBATCH --time=00:30:00
#SBATCH --requeue
#SBATCH --open-mode=append
set -euo pipefail
source "${STACKELBERG_SITE:-jobs/site.sh}"

export OMP_NUM_THREADS=1
$LAUNCHER "$PYTHON" "$@"
