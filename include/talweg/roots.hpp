#pragma once

#include <functional>
#include <string>
#include <talweg/problem.hpp>

// Newton's method for equations F(x) = 0, and for minimizing in one variable. Where a function
// gives NaN or infinity, or throws PointRejected, the step is shortened.

namespace talweg {

struct RootOptions {
    /// It has converged when each entry of F is as small as a relative change of x by this would
    /// make it; docs/stopping.md has the rule.
    PetscReal tolerance = 1e-12;
    PetscInt max_iterations = 100;
    /// Whether to shorten a step that makes matters worse. Without it the method is pure.
    bool line_search = true;
};

struct RootResult {
    bool converged = false;
    std::string message{};   ///< why it ended
    PetscReal residual = 0;  ///< the Euclidean norm of F(x)
    PetscInt iterations = 0;
};

struct ScalarResult : RootResult {
    PetscReal x = 0;
};

using ScalarFunction = std::function<PetscReal(PetscReal x)>;

/// Solves F(x) = 0. It needs neither PETSc nor MPI to be started.
ScalarResult find_root(const ScalarFunction& value, const ScalarFunction& derivative,
                       PetscReal start, const RootOptions& options = {});

/// Goes downhill on f to a root of f' where f'' >= 0. The residual is |f'(x)|.
ScalarResult minimize_scalar(const ScalarFunction& value, const ScalarFunction& derivative,
                             const ScalarFunction& second_derivative, PetscReal start,
                             const RootOptions& options = {});

/// As many equations as unknowns, laid out as x. Without a Jacobian, products with it are
/// differences of F.
struct Equations {
    Callback<Vec /*x*/, Vec /*F*/> value{};
    Jacobian jacobian{};
};

/// Starts from x and leaves the answer in it. Collective. It runs a SNES, whose flags start with
/// `-talweg_root_`.
RootResult find_root(const Equations& equations, Vec x, const RootOptions& options = {});

}  // namespace talweg
