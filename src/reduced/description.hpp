#pragma once

#include <talweg/owned.hpp>
#include <talweg/reduced.hpp>
#include <vector>

#include "petsc/nesting.hpp"
#include "petsc/team.hpp"

namespace talweg::internal {

enum class Space { reduced, full };

/// A StateProblem that is complete for its space, with a reference to each of its objects.
struct Description : StateProblem {
    /// Throws Error for a part that is missing, or layouts that disagree.
    Description(StateProblem given, Space space);
    Description(const Description&) = delete;
    Description& operator=(const Description&) = delete;

    [[nodiscard]] bool has_hessian_blocks() const {
        return hessian.state || hessian.mixed || hessian.control;
    }

    [[nodiscard]] const Nesting& form_of_states() const { return states_; }

private:
    void accept_flat_vectors();

    Nesting states_, controls_;
    std::vector<Owned<PetscObject>> references_;
};

/// Owns one vector of each layout.
struct OwnedPair {
    explicit OwnedPair(const StateProblem& layouts);
    operator StateAndControl() const { return {state, control}; }

    Owned<Vec> state, control;
};

/// Calls user code, and makes its exception one of every rank. Otherwise the other ranks would
/// wait in the solve that follows. It may only read `inputs`.
template <class Function>
void call_together(Team& team, const char* callback, StateAndControl inputs, Function&& function) {
    team.guard(callback, {inputs.state, inputs.control}, function);
    team.reduce({});
    if (team.rejected()) throw PointRejected(team.rejection());
}

/// sum = base + product(matrix, in), where `product` is MatMult or MatMultTranspose. PETSc's own
/// MatMultAdd takes no nests with a distributed SBAIJ matrix.
void add_product(decltype(&MatMult) product, Mat matrix, Vec in, Vec base, Vec sum);

void update_state_jacobian(const StateEquation& equation, StateAndControl at, Team& team);
void update_jacobians(const StateEquation& equation, StateAndControl at, Team& team);
/// J's, into vectors that start as zero.
void objective_gradient(const StateProblem& description, StateAndControl at,
                        StateAndControl gradient, Team& team);

}  // namespace talweg::internal
