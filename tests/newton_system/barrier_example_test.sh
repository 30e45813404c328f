#!/bin/sh
# barrier_example_test.sh MPIEXEC PROGRAM: the example's flags, its output, and other counts of ranks.
set -eu
mpiexec=$1 program=$2
folder=$(mktemp -d)
trap 'rm -rf "$folder"' EXIT
cd "$folder"

fail() {
    echo "$1" >&2
    cat output >&2
    exit 1
}

for ranks in 2 8; do
    "$mpiexec" -n $ranks "$program" -n 16 -vtk heat.vts >output || fail "$ranks ranks failed"
    grep -q '^Objective  *1\.886239[0-9]*e-02' output || fail "wrong objective on $ranks ranks"
    for field in y u; do
        grep -aq "Name=\"optimum.$field\"" heat.vts || fail "heat.vts lacks $field"
    done
done

for flag in '-dim 4' '-n 0' '-n 3.5' '-alpha -1' '-y_max nan' '-vtk missing/heat.vts'; do
    status=0
    # shellcheck disable=SC2086
    "$program" $flag >output 2>&1 || status=$?
    [ $status = 2 ] || fail "$flag gave the status $status"
    grep -q -- "error: ${flag%% *} is" output || fail "$flag was not named"
done
