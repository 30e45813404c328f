#!/bin/bash
# slurm_job_test.sh SCRIPT MPIEXEC BARRIER_EXAMPLE: the batch script, with this test as its Slurm.
set -u
script=$1 mpiexec=$2 program=$3
folder=$(mktemp -d)
trap 'rm -rf "$folder"' EXIT
cd "$folder" || exit
printf '#!/bin/sh\necho "$@" >>requests\n' >scontrol
chmod +x scontrol
export PATH=$folder:$PATH SLURM_JOB_ID=7

fail() {
    cat log
    echo "FAILED: $1"
    exit 1
}
submit() {
    : >log
    TALWEG_LAUNCHER="$mpiexec -n $1" bash "$script" "$program" -dim 2 -n 32 \
        -talweg_report report.json "${@:2}" >>log 2>&1 &
}
ends_with() {
    wait $!
    status=$?
    [ $status -eq "$1" ] || fail "the exit status is $status, not $1"
    grep -q "\"status\": \"$2\"" report.json || fail "the status is not $2"
}

submit 1 -talweg_max_iterations 2
ends_with 75 iteration_limit
[ ! -e requests ] || fail "a job at its iteration limit would be requeued for ever"

# Rank 0 waits to open this history until somebody reads it, so the signal comes in mid-solve.
mkfifo history
submit 3 -talweg_history history
until [ -s checkpoints-7/talweg.lock ]; do
    kill -0 $! || fail "the job has ended too early"
    sleep 0.05
done
kill -USR1 $!
sleep 1
timeout 100 cat history >/dev/null
ends_with 75 interrupted
[ "$(cat requests)" = "requeue 7" ] || fail "the job was not requeued"

submit 2
ends_with 0 optimal
grep -q "Resumed from iteration" log || fail "the job has not resumed"
[ "$(cat requests)" = "requeue 7" ] || fail "a finished job was requeued"

# A launcher that ends at the warning as srun does under KillOnBadExit, or whose rank is killed.
cat >srun <<'END'
#!/bin/bash
trap '[ "${SLURM_KILL_BAD_EXIT:-1}" = 0 ] && exit "$rank_status"; exit 137' USR1
echo "$@" >launched
while sleep 0.05; do :; done
END
chmod +x srun
warn_task() {
    rm -f launched requests
    SLURM_ARRAY_JOB_ID=7 SLURM_ARRAY_TASK_ID=2 TALWEG_CHECKPOINT=shared rank_status=$1 \
        bash "$script" program &
    until [ -s launched ]; do sleep 0.05; done
    for signal in "${@:2}"; do
        kill "-$signal" $!
        sleep 0.1
    done
    wait $!
    [ $? -eq "$1" ] || fail "the task has not ended with $1"
}
for status in 75 137; do
    warn_task $status USR1
    [ "$(cat requests)" = "requeue 7_2" ] || fail "the task has not requeued itself alone"
done
grep -q "checkpoint shared/task-2 " launched || fail "the tasks would share a folder"
warn_task 1 USR1
[ ! -e requests ] || fail "a failed task was requeued"
warn_task 75 TERM USR1
[ ! -e requests ] || fail "a cancelled task was requeued"
