// Problems without rows: conjugate gradients on H + D.

#include <map>

#include "newton_system/comparison.hpp"

using namespace testing;

namespace {

using Stencil = std::map<std::pair<PetscInt, PetscInt>, PetscReal>;

Stencil laplacian(PetscReal shift = 0) {
    return {{{0, 0}, 4 + shift}, {{-1, 0}, -1}, {{1, 0}, -1}, {{0, -1}, -1}, {{0, 1}, -1}};
}

Owned<Mat> grid_matrix(PetscInt n, const Stencil& stencil) {
    Owned<Mat> A;
    PetscInt first = 0, end = 0;
    const auto width = static_cast<PetscInt>(stencil.size());
    check(MatCreateAIJ(PETSC_COMM_WORLD, PETSC_DECIDE, PETSC_DECIDE, n * n, n * n, width, nullptr,
                       width, nullptr, A.out()));
    check(MatGetOwnershipRange(A, &first, &end));
    for (PetscInt row = first; row < end; ++row) {
        for (const auto& [offset, value] : stencil) {
            const PetscInt i = row % n + offset.first, j = row / n + offset.second;
            if (std::min(i, j) < 0 || std::max(i, j) >= n) continue;
            check(MatSetValue(A, row, j * n + i, value, INSERT_VALUES));
        }
    }
    check(MatAssemblyBegin(A, MAT_FINAL_ASSEMBLY));
    check(MatAssemblyEnd(A, MAT_FINAL_ASSEMBLY));
    return A;
}

/// A membrane under a load, between a floor and a ceiling.
struct Membrane {
    Membrane(PetscInt n, const Stencil& stencil)
        : H(grid_matrix(n, stencil)),
          load(tabulated(
              n * n, [=](PetscInt k) { return -20.0 * std::sin(7.0 * k / (n * n)) / (n * n); })),
          lower(constant(n * n, -0.1)),
          upper(constant(n * n, 0.2)) {}

    [[nodiscard]] Problem problem(Mat hessian = nullptr) const {
        return {.objective = talweg::quadratic(hessian ? hessian : Mat(H), load),
                .bounds = {lower, upper}};
    }

    Owned<Mat> H;
    Owned<Vec> load, lower, upper;
};

const Options by_multigrid{.method = talweg::Method::interior_point,
                           .linear_solver = LinearSolver::multigrid};

}  // namespace

BOOST_AUTO_TEST_CASE(an_obstacle_problem_is_nearly_independent_of_the_mesh) {
    const Membrane coarse(56, laplacian()), fine(224, laplacian());
    const Result before = check_against_direct(coarse.problem(), coarse.load);
    const Result after = solved(fine.problem(), fine.load, {});
    BOOST_TEST(ends_as(after, Status::optimal));
    BOOST_TEST(warnings_of(after) == "");
    BOOST_TEST((after.linear_solver == LinearSolver::multigrid));
    BOOST_TEST(linear_per_step(after) <= 1.5 * linear_per_step(before));
}

BOOST_AUTO_TEST_CASE(fixed_variables_stay_fixed) {
    const Membrane membrane(30, laplacian());
    const Owned<Vec> lower = tabulated(900, [](PetscInt k) { return k % 7 == 0 ? 0.2 : -0.1; });
    Problem problem = membrane.problem();
    problem.bounds.lower = lower;
    const Owned<Vec> x = constant(900, 0);
    const Result result = talweg::solve(problem, x, by_multigrid);
    check_optimum(result, direct_optimum(problem, x));
    check_krylov_iterations(result, 15);
    const Values answer = gathered(x);
    for (std::size_t k = 0; k < answer.size(); k += 7) BOOST_TEST(answer[k] == 0.2);
}

BOOST_AUTO_TEST_CASE(flags_choose_the_pc_and_the_krylov_method) {
    const Membrane membrane(20, laplacian());
    const PetscReal optimum = direct_optimum(membrane.problem(), membrane.load);
    for (const char* words : {"-talweg_ksp_type minres", "-talweg_pc_type bjacobi",
                              "-talweg_pc_type gamg -talweg_pc_gamg_reuse_interpolation false"}) {
        BOOST_TEST_INFO_SCOPE(words);
        const Flags flags(words);
        check_optimum(solved(membrane.problem(), membrane.load, by_multigrid), optimum);
    }
}

BOOST_AUTO_TEST_CASE(a_hessian_need_not_be_a_laplacian) {
    const Stencil mass{{{0, 0}, 0.6}, {{-1, 0}, 0.1}, {{1, 0}, 0.1}, {{0, -1}, 0.1}, {{0, 1}, 0.1}};
    const Stencil anisotropic{
        {{0, 0}, 2.002}, {{-1, 0}, -1}, {{1, 0}, -1}, {{0, -1}, -1e-3}, {{0, 1}, -1e-3}};
    const Stencil beam{{{0, 0}, 6}, {{-1, 0}, -4}, {{1, 0}, -4}, {{-2, 0}, 1}, {{2, 0}, 1}};
    for (const Stencil& stencil : {mass, anisotropic, beam, Stencil{{{0, 0}, 0.01}}}) {
        BOOST_TEST_INFO_SCOPE("diagonal " << stencil.at({0, 0}));
        const Membrane membrane(30, stencil);
        check_against_direct(membrane.problem(), membrane.load);
    }
}

BOOST_AUTO_TEST_CASE(an_indefinite_hessian_leads_to_a_local_minimum) {
    const Stencil no_diagonal{{{-1, 0}, -1}, {{1, 0}, -1}};
    for (const Stencil& stencil : {laplacian(-0.1), laplacian(-5), no_diagonal}) {
        const Membrane membrane(24, stencil);
        const Owned<Vec> x = constant(24 * 24, 0);
        const Result result = talweg::solve(membrane.problem(), x, by_multigrid);
        BOOST_TEST(ends_as(result, Status::optimal));
        // No small move within the bounds goes lower.
        const Result again = [&] {
            check(VecAXPY(x, 1e-3, random_vector(24 * 24, 1)));
            return talweg::solve(membrane.problem(), x,
                                 {.method = talweg::Method::projected_lbfgs});
        }();
        BOOST_TEST(again.converged());
        BOOST_TEST(again.objective >= result.objective - 1e-6 * std::abs(result.objective));
    }
}

BOOST_AUTO_TEST_CASE(a_matrix_free_hessian_works_with_and_without_a_preconditioner) {
    const Membrane membrane(24, laplacian());
    const PetscReal optimum = direct_optimum(membrane.problem(), membrane.load);
    const Owned<Mat> shell = hidden(membrane.H);
    const Options options{.method = talweg::Method::interior_point,
                          .linear_solver = LinearSolver::krylov};
    Problem problem = membrane.problem(shell);
    const Result plain = solved(problem, membrane.load, options);
    check_optimum(plain, optimum);

    const Owned<Mat> nearby = grid_matrix(24, laplacian(0.01));
    problem.hessian = {.matrix = shell, .preconditioner = nearby};
    const Result preconditioned = solved(problem, membrane.load, options);
    check_optimum(preconditioned, optimum);
    BOOST_TEST(2 * preconditioned.linear_iterations < plain.linear_iterations);
}
