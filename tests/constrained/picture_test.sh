#!/bin/bash
# picture_test.sh PYTHON SCRIPT PROGRAM: the example's output is drawn, and other input refused.
set -euo pipefail
"$1" -c 'import matplotlib' 2>/dev/null || exit 77
picture=$(mktemp --suffix .svg)
trap 'rm "$picture"' EXIT

"$3" | "$1" "$2" "$picture"
grep -q -F 'mu = 10$' "$picture"
if complaint=$(echo 'no path here' | "$1" "$2" "$picture" 2>&1); then exit 1; fi
grep "the input has no 'cost' line" <<<"$complaint"
