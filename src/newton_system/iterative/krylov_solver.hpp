#pragma once

#include <optional>
#include <string>

#include "newton_system/iterative/preconditioner.hpp"

namespace talweg::internal {

/// False where no KrylovSolver would find a PC of the user's.
bool may_have_user_pc(const Options& options);

/// The KSP of the iterative Newton systems, as the user has configured it: CG without rows and
/// FGMRES with them, unless they chose otherwise.
class KrylovSolver {
public:
    explicit KrylovSolver(const SystemContext& context);

    /// The PC that the user has set, or null.
    [[nodiscard]] PC user_pc() const { return user_pc_; }
    [[nodiscard]] std::string name() const;

    struct Outcome : KrylovOutcome {
        PetscReal reduction;  ///< of the residual, relative to the right-hand side; may be NaN
    };
    /// Solves for form.solution(), and counts the iterations. `cap` can only lower its own limit.
    Outcome solve(Formulation& form, PetscReal relative, bool has_guess, PetscInt cap);

    /// Call it before the latest formulation is destroyed.
    void detach();

    /// Allows so many iterations, and a longer basis. False if that changes nothing.
    bool be_patient(PetscInt limit);
    [[nodiscard]] PetscInt basis() const { return basis_; }
    void lengthen_basis(PetscInt length);

private:
    void attach(Formulation& form);

    SystemContext context_;
    Owned<KSP> ksp_;
    Owned<PC> user_pc_;
    Formulation* attached_ = nullptr;
    std::optional<PetscReal> user_tolerance_;
    std::optional<PetscInt> user_limit_;
    PetscInt basis_ = 0;  ///< FGMRES's restart, or 0 where it is not ours to choose
    std::optional<PetscInt> patient_limit_;
};

}  // namespace talweg::internal
