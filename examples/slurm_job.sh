#!/bin/bash
# A Slurm job that stops with a checkpoint before its time limit, and requeues itself until the
# problem is solved:
#
#     sbatch examples/slurm_job.sh build/barrier_example -n 256
#
# The signal comes 2 to 3 minutes before the limit. Leave time for your longest callback or
# factorization, and for one checkpoint.
#
#SBATCH --job-name=talweg
#SBATCH --ntasks=8
#SBATCH --time=01:00:00
#SBATCH --signal=B:USR1@120
#SBATCH --requeue
#SBATCH --open-mode=append

# A requeued job keeps its id. To go on in a new job, on any number of ranks, name the old folder.
checkpoint=${TALWEG_CHECKPOINT:-checkpoints-$SLURM_JOB_ID}
most_restarts=${TALWEG_MOST_RESTARTS:-20}
read -ra launcher <<<"${TALWEG_LAUNCHER:-srun}"
export OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1

# Bash runs a trap only between commands, hence the background job. srun and mpirun pass the
# signal on to the ranks.
"${launcher[@]}" "${@:?name a program and its flags}" \
    -talweg_checkpoint "$checkpoint" -talweg_catch_signals &
job=$!
warned=false
trap 'warned=true; kill -USR1 $job' USR1
trap : TERM # scancel signals the ranks itself: wait for their checkpoint
while kill -0 $job 2>/dev/null; do wait $job; done
wait $job
status=$?

# 75 also ends a job that was cancelled or has reached -talweg_max_iterations.
if [ $status -eq 75 ] && $warned && [ "${SLURM_RESTART_COUNT:-0}" -lt "$most_restarts" ]; then
    scontrol requeue "$SLURM_JOB_ID"
fi
exit $status
