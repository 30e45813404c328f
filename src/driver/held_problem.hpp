#pragma once

#include <talweg/owned.hpp>
#include <talweg/problem.hpp>
#include <vector>

#include "driver/flattening.hpp"
#include "petsc/team.hpp"

namespace talweg::internal {

/// A Problem with a reference to each of its PETSc objects, which the user may then destroy.
class HeldProblem {
public:
    explicit HeldProblem(Problem problem);

    /// The problem with at most one of bounds and set to obey: a box joins the bounds, and any
    /// other set is cut by them.
    [[nodiscard]] Problem merged(Vec x, Team& team);

    /// After the first call of `merged`.
    [[nodiscard]] Flattening& flattening() { return flattening_.value(); }

private:
    Problem problem_;
    std::optional<Flattening> flattening_;
    std::vector<Owned<PetscObject>> references_;
    Owned<Vec> lower_, upper_;
};

}  // namespace talweg::internal
