// Evaluates a problem file for another program. It writes n, the start and the two bounds, and then
// answers each x with f and the gradient. It writes nothing unless there are bounds and no rows.
//
//   -file PATH

#include <limits>
#include <talweg/io.hpp>
#include <talweg/program.hpp>

#include "measurement.hpp"
#include "pipe.hpp"

using benchmark::receive, benchmark::send;
using talweg::check, talweg::Owned;

namespace {

constexpr PetscReal infinity = std::numeric_limits<PetscReal>::infinity();

PetscReal evaluate(const talweg::Objective& objective, Vec x, Vec g) {
    if (const auto& f = objective.quadratic) {
        PetscReal xAx = 0, bx = 0;
        check(f->matrix ? MatMult(f->matrix, x, g) : VecSet(g, 0));
        check(VecDot(x, g, &xAx));
        if (f->linear) {
            check(VecDot(x, f->linear, &bx));
            check(VecAXPY(g, 1, f->linear));
        }
        return xAx / 2 + bx + f->constant;
    }
    try {
        if (objective.value_and_gradient) return objective.value_and_gradient(x, g);
        const PetscReal f = objective.value(x);
        objective.gradient(x, g);
        return f;
    } catch (const talweg::PointRejected&) {
        return infinity;
    }
}

PetscInt size_of(Vec v) {
    PetscInt size = 0;
    if (v) check(VecGetSize(v, &size));
    return size;
}

int run() {
    const auto loaded = talweg::read_problem(PETSC_COMM_WORLD, benchmark::word_flag("-file", ""));
    const auto& [lower, upper] = loaded.problem.bounds;
    const talweg::Constraints& rows = loaded.problem.constraints;
    if (size_of(rows.lower) + size_of(rows.upper) > 0 || (!lower && !upper)) return 0;

    Owned<Vec> g;
    check(VecDuplicate(loaded.x, g.out()));
    send(size_of(loaded.x));
    send(loaded.x);
    for (const auto& [side, none] : {std::pair(lower, -infinity), std::pair(upper, infinity)}) {
        check(side ? VecCopy(side, g) : VecSet(g, none));
        send(g);
    }
    while (receive(loaded.x)) {
        send(evaluate(loaded.problem.objective, loaded.x, g));
        send(g);
    }
    return 0;
}

}  // namespace

int main(int argc, char** argv) { return talweg::run_program(argc, argv, nullptr, run); }
