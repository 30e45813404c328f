#!/bin/sh
# plot_methods.sh TORSION_PROGRAM PICTURE: every method for bounds on the torsion problem.
set -eu
torsion=$1
folder=$(mktemp -d)
trap 'rm -r "$folder"' EXIT

run() {
    name=$1
    shift
    # Status 1 is a run that ended at the limit of iterations, which the picture shows.
    "$torsion" -n 32 -talweg_max_iterations 5000 -talweg_history "$folder/$name.csv" \
        -talweg_method "$@" || [ $? -eq 1 ]
}

for method in projected_gradient projected_lbfgs newton conditional_newton frank_wolfe barrier \
    interior_point; do
    run $method $method
done
run "projected_gradient, fixed step" projected_gradient -talweg_step_rule fixed
run "projected_gradient, accelerated" projected_gradient -talweg_accelerate
"${PYTHON:-python3}" "$(dirname "$0")/plot_history.py" --log-x -o "$2" "$folder"/*.csv
