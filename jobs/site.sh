# Site settings. Every job script reads this file, so edit them here and nowhere else.
#
# sbatch takes the account and partition from SBATCH_ACCOUNT and SBATCH_PARTITION. Set them
# below, and run "source jobs/site.sh" before you submit.

# export SBATCH_ACCOUNT=my-project
# export SBATCH_PARTITION=compute

# module load openmpi
# source "$HOME/venvs/stackelberg/bin/activate"

# What starts the ranks: "srun --mpi=pmi2" for MPICH, "srun --mpi=pmix" for Open MPI, or "mpiexec".
# For Intel MPI and Cray MPICH, see docs/clusters.md.
LAUNCHER=${LAUNCHER:-srun --mpi=pmi2}
PYTHON=${PYTHON:-python}

# Where the run logs go.
RUNS=${RUNS:-runs}

# Compiled kernels are kept here. All nodes should see this folder.
# export NUMBA_CACHE_DIR=$HOME/.cache/mpi-stackelberg
