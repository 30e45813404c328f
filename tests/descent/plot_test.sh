#!/bin/sh
# plot_test.sh PYTHON SCRIPT TORSION_PROGRAM: real histories are plotted, and others refused.
set -eu
"$1" -c 'import matplotlib' 2>/dev/null || exit 77
folder=$(mktemp -d)
trap 'rm -r "$folder"' EXIT
cd "$folder"

odd='_cost in $\US$'
"$3" -n 8 -talweg_method newton -talweg_history newton.csv
"$3" -n 8 -talweg_method projected_lbfgs -talweg_history "$odd.csv"
printf '99,-0.4' >>newton.csv
"$1" "$2" -o both.svg --y objective newton.csv "$odd.csv"
grep -q -e '<!-- newton -->' both.svg
grep -q -e '<!-- _cost in' both.svg

echo >>newton.csv
status=0
"$1" "$2" newton.csv 2>message || status=$?
[ $status -eq 2 ]
grep 'newton.csv:[0-9]*: expected a number' message
