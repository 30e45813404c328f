// Runs projected_lbfgs on a function that another program evaluates. It reads n, the start and the
// two bounds. Then it writes each x, and reads f and the gradient there. It takes -talweg_* flags.

#include <talweg/program.hpp>
#include <talweg/talweg.hpp>

#include "pipe.hpp"

using benchmark::receive, benchmark::send;
using talweg::check, talweg::Owned;

namespace {

PetscReal ask(Vec x, Vec g) {
    PetscReal f = 0;
    send(x);
    if (!receive(f) || !receive(g)) throw talweg::Error("no answer came");
    return f;
}

int run() {
    PetscReal size = 0;
    if (!receive(size)) return 2;
    Owned<Vec> x, lower, upper;
    for (Owned<Vec>* v : {&x, &lower, &upper}) {
        check(VecCreateMPI(PETSC_COMM_WORLD, PETSC_DECIDE, static_cast<PetscInt>(size), v->out()));
        if (!receive(*v)) return 2;
    }
    return talweg::solve({.objective = {.value_and_gradient = ask}, .bounds = {lower, upper}}, x,
                         {.method = talweg::Method::projected_lbfgs})
        .exit_status();
}

}  // namespace

int main(int argc, char** argv) { return talweg::run_program(argc, argv, nullptr, run); }
