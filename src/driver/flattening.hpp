#pragma once

#include <map>
#include <talweg/options.hpp>
#include <talweg/problem.hpp>
#include <vector>

#include "petsc/nesting.hpp"

namespace talweg::internal {

/// Stands between a user who works with nested vectors and the library, which works with flat ones.
/// Callbacks and shells get the form of x and of the constraints' sides. Without nests it changes
/// nothing. What it returns is valid while it lives.
class Flattening {
public:
    Flattening(const Problem& problem, Vec x);
    Flattening(const Flattening&) = delete;
    Flattening& operator=(const Flattening&) = delete;

    /// The copies of the vectors last until the next call.
    [[nodiscard]] Problem problem(Problem given);
    /// Without nests it is `given` itself.
    [[nodiscard]] const Options& options(const Options& given);
    /// Gives the multipliers and the certificate the user's form.
    void restore(Result& result) const;

    [[nodiscard]] const Nesting& variables() const { return variables_; }
    [[nodiscard]] const Nesting& rows() const { return rows_; }

private:
    void wrap_objective(Objective& objective);
    void wrap_function(Callback<Vec, Vec>& value, Jacobian& jacobian, const Nesting& output);
    void wrap_hessian(Hessian& hessian);
    void wrap_preconditioner(NewtonPreconditioner& preconditioner);
    void wrap(Callback<Vec, Vec>& callback, const Nesting& output);
    void wrap(Mat& matrix, const Nesting& output);
    [[nodiscard]] Mat users(Mat matrix) const;

    Nesting variables_, rows_, residuals_;
    std::vector<Owned<Vec>> copies_;
    /// By the user's matrix, and the form of its products.
    std::map<std::pair<Mat, const Nesting*>, Owned<Mat>> shells_;
    Options options_;
    Owned<Vec> primal_diagonal_, dual_diagonal_;  ///< that the user's preconditioner was shown
};

}  // namespace talweg::internal
