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
job_id=$SLURM_JOB_ID
checkpoint=${TALWEG_CHECKPOINT:-checkpoints-$job_id}
if [ -n "${SLURM_ARRAY_TASK_ID:-}" ]; then
    # One task's SLURM_JOB_ID is that of the whole array, and would requeue them all.
    job_id=${SLURM_ARRAY_JOB_ID}_$SLURM_ARRAY_TASK_ID
    checkpoint=${TALWEG_CHECKPOINT:-checkpoints-$SLURM_ARRAY_JOB_ID}/task-$SLURM_ARRAY_TASK_ID
fi
most_restarts=${TALWEG_MOST_RESTARTS:-20}
read -ra launcher <<<"${TALWEG_LAUNCHER:-srun}"
export OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1
# Under KillOnBadExit, srun would kill the other ranks when the first ends with 75, and report that
# instead. They get a minute, which still ends a job whose rank has crashed.
export SLURM_KILL_BAD_EXIT=0 SLURM_WAIT=${SLURM_WAIT:-60}

# Bash runs a trap only between commands, hence the background job. srun and mpirun pass the
# signal on to the ranks.
"${launcher[@]}" "${@:?name a program and its flags}" \
    -talweg_checkpoint "$checkpoint" -talweg_catch_signals &
job=$!
warned=false cancelled=false
trap 'warned=true; kill -USR1 $job' USR1
trap cancelled=true TERM # scancel signals the ranks itself: wait for their checkpoint
while kill -0 $job 2>/dev/null; do wait $job; done
wait $job
status=$?

# 75 also ends a job that was cancelled or has reached -talweg_max_iterations. A rank that was
# killed after the warning (128 + the signal) loses only the work since its last checkpoint.
if $warned && ! $cancelled && { [ $status -eq 75 ] || [ $status -gt 128 ]; } &&
    [ "${SLURM_RESTART_COUNT:-0}" -lt "$most_restarts" ]; then
    scontrol requeue "$job_id"
fi
exit $status
