#pragma once

#include <string>

#include "support/fixtures.hpp"

namespace testing {

using talweg::LinearSolver;
using talweg::Options;
using talweg::Problem;
using talweg::Result;
using talweg::Status;

/// Solves from x = 0, on a vector laid out as `layout`.
inline Result solved(const Problem& problem, Vec layout, const Options& options) {
    Owned<Vec> x;
    check(VecDuplicate(layout, x.out()));
    return talweg::solve(problem, x, options);
}

inline std::string warnings_of(const Result& result) {
    std::string all;
    for (const std::string& warning : result.warnings) all += warning + "\n";
    return all;
}

/// The run ended optimal at that objective, and no other solver had to take over.
inline void check_optimum(const Result& result, PetscReal objective) {
    BOOST_TEST(ends_as(result, Status::optimal));
    BOOST_TEST(result.objective == objective, boost::test_tools::tolerance(1e-6));
    BOOST_TEST(warnings_of(result) == "");
}

/// A factorization would pass any upper limit.
inline void check_krylov_iterations(const Result& result, PetscReal most) {
    BOOST_TEST((result.linear_solver != LinearSolver::direct));
    BOOST_TEST(result.max_linear_iterations <= most);
}

inline PetscReal direct_optimum(const Problem& problem, Vec layout) {
    const Result result = solved(problem, layout, {.linear_solver = LinearSolver::direct});
    BOOST_TEST(ends_as(result, Status::optimal));
    return result.objective;
}

inline Result check_against_direct(const Problem& problem, Vec layout,
                                   LinearSolver solver = LinearSolver::multigrid) {
    Result result = solved(problem, layout, {.linear_solver = solver});
    check_optimum(result, direct_optimum(problem, layout));
    return result;
}

inline PetscReal linear_per_step(const Result& result) {
    return static_cast<PetscReal>(result.linear_iterations) / result.iterations;
}

/// A shell that knows only the products of a matrix, which must outlive it.
inline Owned<Mat> hidden(Mat matrix) {
    using Product = PetscErrorCode (*)(Mat, Vec, Vec);
    const Product multiply = [](Mat shell, Vec in, Vec out) {
        Mat inner = nullptr;
        check(MatShellGetContext(shell, &inner));
        return MatMult(inner, in, out);
    };
    const Product multiply_transposed = [](Mat shell, Vec in, Vec out) {
        Mat inner = nullptr;
        check(MatShellGetContext(shell, &inner));
        return MatMultTranspose(inner, in, out);
    };
    PetscInt rows = 0, columns = 0;
    Owned<Mat> shell;
    check(MatGetLocalSize(matrix, &rows, &columns));
    check(MatCreateShell(PETSC_COMM_WORLD, rows, columns, PETSC_DETERMINE, PETSC_DETERMINE, matrix,
                         shell.out()));
    check(MatShellSetOperation(shell, MATOP_MULT, reinterpret_cast<void (*)()>(multiply)));
    check(MatShellSetOperation(shell, MATOP_MULT_TRANSPOSE,
                               reinterpret_cast<void (*)()>(multiply_transposed)));
    return shell;
}

}  // namespace testing
