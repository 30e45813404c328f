#!/bin/sh
# picture_test.sh PYTHON SCRIPT PROGRAM: the example's output is drawn, and other input refused.
set -eu
"$1" -c 'import matplotlib' 2>/dev/null || exit 77
picture=$(mktemp --suffix .svg)
trap 'rm "$picture"' EXIT

"$3" | "$1" "$2" "$picture"
grep -q -F 'mu = 10$' "$picture"
echo 'no path here' | "$1" "$2" "$picture" 2>&1 | grep "the input has no 'cost' line"
