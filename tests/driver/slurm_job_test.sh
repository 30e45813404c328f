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
while flock -n checkpoints-7 true; do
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
