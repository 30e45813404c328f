// The code of docs/guide.md: one control problem, solved in each way that the guide describes.

#include <cmath>
#include <talweg/program.hpp>
#include <talweg/reduced.hpp>
#include <talweg/talweg.hpp>

using talweg::check;
using talweg::Owned;
using talweg::StateAndControl;

namespace {

struct Simulation {
    Owned<Mat> K, M, B;  // stiffness, mass, and B = -M
    Owned<Vec> target;
    PetscReal alpha = 1e-4;
    PetscReal u_max = 25;
};

Owned<Vec> filled(Vec layout, PetscReal value) {
    Owned<Vec> v;
    check(VecDuplicate(layout, v.out()));
    check(VecSet(v, value));
    return v;
}

Owned<Mat> scaled(Mat matrix, PetscReal factor) {
    Owned<Mat> copy;
    check(MatDuplicate(matrix, MAT_COPY_VALUES, copy.out()));
    check(MatScale(copy, factor));
    return copy;
}

/// Five-point differences on the unit square, with n interior points a side.
Simulation make_simulation(PetscInt n) {
    Simulation s;
    const PetscReal h = 1.0 / (n + 1);
    for (Owned<Mat>* matrix : {&s.K, &s.M}) {
        check(MatCreateAIJ(PETSC_COMM_WORLD, PETSC_DECIDE, PETSC_DECIDE, n * n, n * n, 5, nullptr,
                           4, nullptr, matrix->out()));
    }
    check(MatCreateVecs(s.K, s.target.out(), nullptr));
    PetscInt first = 0, last = 0;
    check(MatGetOwnershipRange(s.K, &first, &last));
    for (PetscInt row = first; row < last; ++row) {
        const PetscInt i = row % n, j = row / n;
        const PetscInt columns[] = {row, i > 0 ? row - 1 : -1, i + 1 < n ? row + 1 : -1, row - n,
                                    j + 1 < n ? row + n : -1};
        const PetscReal stencil[] = {4, -1, -1, -1, -1};
        const PetscReal wanted =
            2 * std::sin(PETSC_PI * h * (i + 1)) * std::sin(PETSC_PI * h * (j + 1));
        check(MatSetValues(s.K, 1, &row, 5, columns, stencil, INSERT_VALUES));
        check(MatSetValue(s.M, row, row, h * h, INSERT_VALUES));
        check(VecSetValue(s.target, row, wanted, INSERT_VALUES));
    }
    for (Mat matrix : {s.K, s.M}) {
        check(MatAssemblyBegin(matrix, MAT_FINAL_ASSEMBLY));
        check(MatAssemblyEnd(matrix, MAT_FINAL_ASSEMBLY));
    }
    check(VecAssemblyBegin(s.target));
    check(VecAssemblyEnd(s.target));
    s.B = scaled(s.M, -1);
    return s;
}

/// v.Mv / 2
PetscReal energy(Mat M, Vec v) {
    const Owned<Vec> Mv = filled(v, 0);
    PetscReal product = 0;
    check(MatMult(M, v, Mv));
    check(VecDot(v, Mv, &product));
    return product / 2;
}

void expect(bool holds, const char* what) {
    if (!holds) throw std::runtime_error(std::string("expected that ") + what);
}

void expect_optimum(const talweg::Result& result, PetscReal objective) {
    expect(result.converged(), ("the solve converges, but: " + result.message).c_str());
    expect(std::abs(result.objective - objective) <= 1e-6 * objective, "the objectives agree");
}

PetscReal solve_in_reduced_space(const Simulation& s) {
    const Owned<Vec> y = filled(s.target, 0), u = filled(s.target, 0), misfit = filled(y, 0);

    talweg::StateProblem description{.state = y, .control = u};
    description.equation.residual = [&](StateAndControl at, Vec r) {
        check(MatMult(s.K, at.state, r));
        check(MatMultAdd(s.B, at.control, r, r));
    };
    description.equation.state_jacobian.matrix = s.K;
    description.equation.control_jacobian.matrix = s.B;
    description.objective.value = [&](StateAndControl at) {
        check(VecWAXPY(misfit, -1, s.target, at.state));
        return energy(s.M, misfit) + s.alpha * energy(s.M, at.control);
    };
    description.objective.gradient = [&](StateAndControl at, StateAndControl gradient) {
        check(VecWAXPY(misfit, -1, s.target, at.state));
        check(MatMult(s.M, misfit, gradient.state));
        check(MatMult(s.M, at.control, gradient.control));
        check(VecScale(gradient.control, s.alpha));
    };

    const talweg::ReducedSpace space(description);
    const Owned<Vec> u_max = filled(u, s.u_max);
    talweg::Problem problem = space.problem();
    problem.bounds.upper = u_max;
    const talweg::Result result = talweg::solve(problem, u);
    space.solve_state(u, y);
    expect_optimum(result, description.objective.value({y, u}));

    {
        const talweg::Result checked = talweg::solve(problem, u, {.check_derivatives = true});
        expect(checked.warnings.empty(), "the derivatives are right");
    }

    check(VecSet(u, 0));
    problem.inner_product.matrix = s.M;
    const talweg::Result in_l2 =
        talweg::solve(problem, u, {.method = talweg::Method::projected_lbfgs});
    expect_optimum(in_l2, result.objective);

    Owned<KSP> ksp;
    check(KSPCreate(PETSC_COMM_WORLD, ksp.out()));
    check(KSPSetOperators(ksp, s.K, s.K));
    check(KSPSetTolerances(ksp, 1e-12, 0, PETSC_DEFAULT, PETSC_DEFAULT));
    const Owned<Vec> source = filled(y, 0);

    description.equation = {.control_jacobian = {.matrix = s.B}};
    description.equation.solve = [&](StateAndControl at) {
        KSPConvergedReason reason{};
        check(MatMult(s.M, at.control, source));
        check(KSPSolve(ksp, source, at.state));
        check(KSPGetConvergedReason(ksp, &reason));
        if (reason < 0) throw talweg::PointRejected(KSPConvergedReasons[reason]);
    };
    description.equation.solve_adjoint = [&](StateAndControl /*at*/, Vec rhs, Vec adjoint) {
        return KSPSolveTranspose(ksp, rhs, adjoint);
    };

    problem = talweg::ReducedSpace(description).problem();
    problem.bounds.upper = u_max;
    check(VecSet(u, 0));
    expect_optimum(talweg::solve(problem, u), result.objective);
    return result.objective;
}

PetscErrorCode multiply(Mat shell, Vec v, Vec product) {
    Mat inner = nullptr;
    const PetscErrorCode code = MatShellGetContext(shell, &inner);
    return code != 0 ? code : MatMult(inner, v, product);
}

void solve_in_full_space(const Simulation& s, PetscReal reduced_objective) {
    const Owned<Mat> alpha_M = scaled(s.M, s.alpha);
    const Mat equation[] = {s.K, s.B}, masses[] = {s.M, nullptr, nullptr, alpha_M};
    Owned<Mat> A, Q;
    check(MatCreateNest(PETSC_COMM_WORLD, 1, nullptr, 2, nullptr, equation, A.out()));
    check(MatCreateNest(PETSC_COMM_WORLD, 2, nullptr, 2, nullptr, masses, Q.out()));
    for (Mat nest : {A, Q}) {
        check(MatAssemblyBegin(nest, MAT_FINAL_ASSEMBLY));
        check(MatAssemblyEnd(nest, MAT_FINAL_ASSEMBLY));
    }
    IS parts[2];  // where y and u lie in x
    check(MatNestGetISs(Q, parts, nullptr));

    Owned<Vec> x;
    check(MatCreateVecs(Q, x.out(), nullptr));
    const Owned<Vec> b = filled(x, 0), upper = filled(x, PETSC_INFINITY);
    const Owned<Vec> zero = filled(s.target, 0), pull = filled(s.target, 0);
    check(MatMult(s.B, s.target, pull));
    check(VecISCopy(b, parts[0], SCATTER_FORWARD, pull));
    check(VecISSet(upper, parts[1], s.u_max));

    talweg::Problem problem{
        .objective = talweg::quadratic(Q, b, energy(s.M, s.target)),
        .bounds = {.upper = upper},
        .constraints = talweg::linear_equalities(A, zero),
        .states = parts[0],
    };
    talweg::Solver solver(problem);
    const talweg::Result first = solver.solve(x);
    expect_optimum(first, reduced_objective);

    check(VecScale(b, 1.01));
    const talweg::Result second = solver.solve(x, first.warm_start());
    expect(second.converged() && second.iterations < first.iterations, "a warm start is quicker");
    check(VecScale(b, 1 / 1.01));

    check(VecSet(x, 0));
    solver.options().on_iterate = [](const talweg::Iterate& iterate) {
        check(PetscPrintf(PETSC_COMM_WORLD, "objective %g\n", iterate.objective));
        const bool good_enough = iterate.relative_residuals.largest() < 1e-3;
        return good_enough ? talweg::Decision::stop : talweg::Decision::proceed;
    };
    expect(solver.solve(x).status == talweg::Status::interrupted, "the monitor stops the run");

    PetscInt rows = 0;
    check(VecGetLocalSize(x, &rows));
    Mat context = Q;
    Owned<Mat> shell;
    check(MatCreateShell(PETSC_COMM_WORLD, rows, rows, PETSC_DETERMINE, PETSC_DETERMINE, context,
                         shell.out()));
    check(MatShellSetOperation(shell, MATOP_MULT, reinterpret_cast<void (*)()>(multiply)));
    problem.objective.quadratic->matrix = shell;
    problem.hessian = {.matrix = shell, .preconditioner = Q};
    check(VecSet(x, 0));
    expect_optimum(talweg::solve(problem, x), reduced_objective);
}

}  // namespace

int main(int argc, char** argv) {
    return talweg::run_program(argc, argv, "The code of the guide.\n", [] {
        const Simulation simulation = make_simulation(12);
        solve_in_full_space(simulation, solve_in_reduced_space(simulation));
        return 0;
    });
}
