// L-BFGS against TAO's LMVM, both with their defaults, to the same max norm of the gradient.
//
//   -solver talweg|lmvm   -n VARIABLES   -problem denoising|rosenbrock

#include <petsctao.h>

#include <cmath>
#include <talweg/program.hpp>
#include <talweg/talweg.hpp>

#include "grid.hpp"
#include "measurement.hpp"

using talweg::check;
using talweg::Owned;

namespace {

constexpr PetscReal tolerance = 1e-6;

struct Model {
    std::function<PetscReal(Vec, Vec)> evaluate;
    Owned<Vec> x;
};

/// Calls visit(global index, entry) for this rank's entries.
template <class Visit>
void for_each_entry(Vec v, Visit visit) {
    PetscInt first = 0, last = 0;
    PetscReal* entries = nullptr;
    check(VecGetOwnershipRange(v, &first, &last));
    check(VecGetArray(v, &entries));
    for (PetscInt i = first; i < last; ++i) visit(i, entries[i - first]);
    check(VecRestoreArray(v, &entries));
}

PetscReal total(PetscReal share) {
    check(MPI_Allreduce(MPI_IN_PLACE, &share, 1, MPIU_REAL, MPI_SUM, PETSC_COMM_WORLD));
    return share;
}

/// A smooth image x near noisy data d with outliers: x.Lx/2 + sum of sqrt(1 + (x - d)^2) / 20.
Model denoising(PetscInt variables) {
    const Owned<Mat> L = benchmark::grid_laplacian(variables);
    Owned<Vec> x, data;
    check(MatCreateVecs(L, x.out(), data.out()));
    for_each_entry(data, [](PetscInt i, PetscReal& d) {
        d = 2 * std::sin(1e-2 * i) + std::sin(1.0 * i * i) * (i % 17 == 0 ? 10 : 1);
    });
    const auto evaluate = [L, data](Vec image, Vec gradient) {
        const PetscReal *u = nullptr, *d = nullptr;
        check(MatMult(L, image, gradient));
        check(VecGetArrayRead(image, &u));
        check(VecGetArrayRead(data, &d));
        PetscReal f = 0;
        PetscInt k = 0;
        for_each_entry(gradient, [&](PetscInt, PetscReal& g) {
            const PetscReal misfit = u[k] - d[k], root = std::sqrt(1 + misfit * misfit);
            f += u[k++] * g / 2 + root / 20;
            g += misfit / (20 * root);
        });
        check(VecRestoreArrayRead(data, &d));
        check(VecRestoreArrayRead(image, &u));
        return total(f);
    };
    return {evaluate, x};
}

/// Rosenbrock's valley in each pair of variables, from the usual start.
Model rosenbrock(PetscInt variables) {
    PetscInt pairs = variables / 2, own = PETSC_DECIDE;
    Owned<Vec> x;
    check(PetscSplitOwnership(PETSC_COMM_WORLD, &own, &pairs));
    check(VecCreateMPI(PETSC_COMM_WORLD, 2 * own, 2 * pairs, x.out()));
    for_each_entry(x, [](PetscInt i, PetscReal& entry) { entry = i % 2 == 0 ? -1.2 : 1; });
    const auto evaluate = [own](Vec point, Vec gradient) {
        const PetscReal* u = nullptr;
        PetscReal* g = nullptr;
        check(VecGetArrayRead(point, &u));
        check(VecGetArray(gradient, &g));
        PetscReal f = 0;
        for (PetscInt i = 0; i < 2 * own; i += 2) {
            const PetscReal across = u[i + 1] - u[i] * u[i], along = 1 - u[i];
            f += 100 * across * across + along * along;
            g[i] = -400 * u[i] * across - 2 * along;
            g[i + 1] = 200 * across;
        }
        check(VecRestoreArray(gradient, &g));
        check(VecRestoreArrayRead(point, &u));
        return total(f);
    };
    return {evaluate, x};
}

PetscInt solve_by_talweg(const Model& model) {
    return talweg::solve(
               {.objective = {.value_and_gradient = model.evaluate}}, model.x,
               {.method = talweg::Method::lbfgs, .tolerance = tolerance, .gradient_scale = 1})
        .iterations;
}

PetscErrorCode evaluate_for_tao(Tao /*tao*/, Vec x, PetscReal* f, Vec g, void* model) {
    *f = static_cast<Model*>(model)->evaluate(x, g);
    return PetscErrorCode{};
}

/// TAO's own test takes the Euclidean norm, which would be the harder one to meet.
PetscErrorCode test_max_norm(Tao tao, void* /*context*/) {
    Vec gradient = nullptr;
    PetscReal size = 0;
    PetscCall(TaoGetGradient(tao, &gradient, nullptr, nullptr));
    PetscCall(VecNorm(gradient, NORM_INFINITY, &size));
    return TaoSetConvergedReason(tao,
                                 size <= tolerance ? TAO_CONVERGED_USER : TAO_CONTINUE_ITERATING);
}

PetscInt solve_by_lmvm(Model& model) {
    Owned<Tao> tao;
    PetscInt iterations = 0;
    check(TaoCreate(PETSC_COMM_WORLD, tao.out()));
    check(TaoSetType(tao, TAOLMVM));
    check(TaoSetSolution(tao, model.x));
    check(TaoSetObjectiveAndGradient(tao, nullptr, evaluate_for_tao, &model));
    check(TaoSetConvergenceTest(tao, test_max_norm, nullptr));
    check(TaoSetFromOptions(tao));
    check(TaoSolve(tao));
    check(TaoGetIterationNumber(tao, &iterations));
    return iterations;
}

int run() {
    const auto variables = static_cast<PetscInt>(benchmark::number_flag("-n", 1e6));
    const bool ours = benchmark::choice_flag("-solver", "talweg", "lmvm");
    Model model = benchmark::choice_flag("-problem", "denoising", "rosenbrock")
                      ? denoising(variables)
                      : rosenbrock(variables);

    const PetscReal start = benchmark::now();
    const PetscInt iterations = ours ? solve_by_talweg(model) : solve_by_lmvm(model);
    const PetscReal seconds = benchmark::now() - start;

    Owned<Vec> gradient;
    PetscReal size = 0;
    check(VecDuplicate(model.x, gradient.out()));
    const PetscReal objective = model.evaluate(model.x, gradient);
    check(VecNorm(gradient, NORM_INFINITY, &size));
    benchmark::print({{"seconds", seconds},
                      {"objective", objective},
                      {"iterations", iterations},
                      {"gradient_norm", size}});
    return size <= tolerance ? 0 : 1;
}

}  // namespace

int main(int argc, char** argv) { return talweg::run_program(argc, argv, nullptr, run); }
