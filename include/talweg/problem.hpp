#pragma once

#include <petscksp.h>

#include <functional>
#include <optional>
#include <string>
#include <talweg/callback.hpp>

// minimize f(x)  subject to  lower <= x <= upper,  c_lower <= c(x) <= c_upper,  x in K
//
// Every callback is collective. Vectors and matrices stay the caller's: a Solver holds references
// to them, so their values may change between solves.

namespace talweg {

/// f(x) = x.Ax/2 + b.x + constant, with A symmetric. Without A it is linear.
struct Quadratic {
    Mat matrix = nullptr;
    Vec linear = nullptr;
    PetscReal constant = 0;
};

/// Rows are laid out as the constraints or the residual, columns as x.
struct Jacobian {
    Mat matrix = nullptr;
    /// Fills `matrix`, and `preconditioner` if there is one. Leave it out for an affine function.
    Callback<Vec /*x*/, Mat /*matrix*/> update{};
    /// An assembled approximation of a matrix-free `matrix`.
    Mat preconditioner = nullptr;
};

/// f(x) = |r(x)|^2/2. The residual is laid out as the rows of its Jacobian, whose `update` comes
/// right after `residual` at the same point.
struct LeastSquares {
    Callback<Vec /*x*/, Vec /*r*/> residual{};
    Jacobian jacobian{};
};

/// Give `value` and `gradient`, or `value_and_gradient` (or all three), or `quadratic`, or
/// `least_squares`. A `value` beside a quadratic only gives the result's objective, for where the
/// expanded terms would cancel.
struct Objective {
    std::function<PetscReal(Vec x)> value{};
    Callback<Vec /*x*/, Vec /*gradient*/> gradient{};
    std::function<PetscReal(Vec x, Vec gradient)> value_and_gradient{};
    std::optional<Quadratic> quadratic{};
    /// f is -F for a function F to maximize. Logs, reports and results then show F.
    bool negated = false;
    /// Without a Hessian of yours, the steps are Gauss-Newton's.
    std::optional<LeastSquares> least_squares{};
};

/// A missing vector, or an entry of size 1e20 or more, means no bound.
struct Bounds {
    Vec lower = nullptr;
    Vec upper = nullptr;
};

/// lower <= c(x) <= upper, with sides as in Bounds. Without `value`, c(x) is the Jacobian times x.
struct Constraints {
    Callback<Vec /*x*/, Vec /*c*/> value{};
    Jacobian jacobian{};
    Vec lower = nullptr;
    Vec upper = nullptr;
    /// The name of a row, for messages. It is called with a global index on the row's owner only.
    std::function<std::string(PetscInt row)> name{};
};

/// The Hessian of the Lagrangian `weight f(x) + y.c(x)`, with both triangles.
struct Hessian {
    Mat matrix = nullptr;
    /// Fills `matrix`, and `preconditioner` if there is one; y is null without constraints. Leave
    /// it out where f has a constant Hessian and the constraints are linear.
    Callback<Vec /*x*/, PetscReal /*weight*/, Vec /*y*/, Mat /*matrix*/> update{};
    /// An assembled approximation of a matrix-free `matrix`.
    Mat preconditioner = nullptr;
};

/// A closed convex set, known by at least one of two operations. See sets.hpp for ready ones.
struct ConvexSet {
    /// Replaces x by the nearest point of the set, in the Euclidean norm.
    Callback<Vec /*x*/> project{};
    /// Sets v to a minimizer of g.v over the set. Only a bounded set has one for every g.
    Callback<Vec /*g*/, Vec /*v*/> minimize_linear{};
    /// Set where the set is a box, which every method for bounds can then handle.
    std::optional<Bounds> box{};
};

/// The inner product u.Mv in which to measure steps and gradients. Give either field, or both.
struct InnerProduct {
    Mat matrix = nullptr;
    /// Solves M p = g.
    Callback<Vec /*g*/, Vec /*p*/> riesz_map{};
};

/// What solves with one block of the Newton matrix, exactly or roughly. Give a KSP, a PC or
/// `solve`.
///
/// A KSP or PC that has operators keeps them, and they are yours to keep up to date. One without is
/// lent the block. A KSP is asked for two digits only, and gets its settings back.
struct BlockSolver {
    KSP ksp = nullptr;
    PC pc = nullptr;
    Callback<Vec /*rhs*/, Vec /*solution*/> solve{};
    /// For a block that is not symmetric. Without it, a KSP or PC is transposed by PETSc.
    Callback<Vec /*rhs*/, Vec /*solution*/> solve_transposed{};
};

/// How large the variables and the terms of each row are expected to be, for where the data do not
/// tell. A missing vector, or an entry of 0, leaves that to Talweg.
struct TypicalSizes {
    Vec x = nullptr;
    Vec c = nullptr;
};

/// Everything but the objective is optional.
struct Problem {
    Objective objective{};
    Bounds bounds{};
    Constraints constraints{};
    Hessian hessian{};
    std::optional<ConvexSet> set{};
    InnerProduct inner_product{};
    /// The global indices of the variables that a PDE among the constraints determines, each on
    /// its owner. The k-th state of a rank pairs with its k-th equality row. Enables multigrid.
    IS states = nullptr;
    /// Solves with K, the derivative of the PDE's rows by the states, as of the latest
    /// jacobian.update. Its vectors hold each rank's states in the order of `states`.
    BlockSolver state_solver{};
    /// Solves with the Hessian's block for all other variables, in the order of x.
    BlockSolver control_solver{};
    TypicalSizes typical{};
};

/// f(x) = x.Ax/2 + b.x + constant.
inline Objective quadratic(Mat A, Vec b, PetscReal constant = 0) {
    return {.quadratic = Quadratic{.matrix = A, .linear = b, .constant = constant}};
}

/// Ax = b.
inline Constraints linear_equalities(Mat A, Vec b) {
    return {.jacobian = {.matrix = A}, .lower = b, .upper = b};
}

/// lower <= Ax <= upper.
inline Constraints linear_inequalities(Mat A, Vec lower, Vec upper) {
    return {.jacobian = {.matrix = A}, .lower = lower, .upper = upper};
}

}  // namespace talweg
