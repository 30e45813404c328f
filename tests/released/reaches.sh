#!/bin/sh
# reaches.sh OBJECTIVE COMMAND...: the command succeeds, and reports that objective to six digits.
set -eu
expected=$1
shift
report=$(mktemp --suffix .json)
trap 'rm -f "$report"' EXIT

"$@" -talweg_report "$report"
awk -v expected="$expected" '
    /"objective"/ && !seen++ { found = $2 + 0 }
    END {
        print "objective " found ", expected " expected
        exit !(seen && (found / expected - 1) ^ 2 < 1e-12)
    }' "$report"
