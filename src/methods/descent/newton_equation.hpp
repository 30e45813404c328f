#pragma once

#include <string>

#include "methods/algorithm.hpp"
#include "methods/descent/free_variables.hpp"
#include "petsc/matrices.hpp"

namespace talweg::internal {

/// Newton's equation on the free variables, solved by conjugate gradients, which stop where they
/// meet negative curvature. The KSP is the user's to configure.
class NewtonEquation {
public:
    explicit NewtonEquation(const Context& context)
        : context_(context),
          model_(context.model),
          masked_(model_.new_variables()),
          product_(model_.new_variables()) {}

    /// Sets `weights` to about 1 / H_ii, for the model's current Hessian.
    void inverse_diagonal(Vec weights, const FreeVariables& free);
    /// Solves H p = g for the model's current Hessian, to the relative residual `accuracy`.
    /// Negative curvature counts as if it were positive, so that -p goes downhill; the part of p
    /// along it is no longer than `radius`. Where all fails, p is zero.
    void solve(const FreeVariables& free, PetscReal accuracy, PetscReal radius, Vec p);

    void archive(Archive& archive) { archive.number("preconditioner", kind_); }

private:
    void create_solver();
    [[nodiscard]] Owned<KSP> make_cg(const std::string& prefix) const;
    void precondition_without_entries(KSP ksp);
    void set_operators();
    void multiply_free_part(Vec v, Vec product);
    [[nodiscard]] bool run(KSP ksp, Vec g, PetscReal radius, Vec p);
    void add_last_direction(Vec g, PetscReal radius, Vec p);

    const Context& context_;
    Model& model_;
    LinearSolver kind_ = context_.options.linear_solver;
    Vec mask_ = nullptr;
    Owned<Mat> operator_;
    Owned<Vec> masked_, product_;
    Vec last_direction_ = nullptr;  ///< the KSP's vector that was last multiplied
    Owned<KSP> ksp_;
    Owned<KSP> fallback_;  ///< for where the preconditioner breaks down
    bool users_accuracy_ = false;
    MatrixWatch entries_watch_;
};

}  // namespace talweg::internal
