#include "reporting/conflicts.hpp"

#include <algorithm>

#include "petsc/matrices.hpp"
#include "petsc/vectors.hpp"

namespace talweg::internal {

std::string name_conflicting_rows(const Model& model, Vec certificate) {
    constexpr int most_rows = 5;
    constexpr PetscReal least_share = 1e-3;
    Team& team = model.team();

    // A weight counts in proportion to its row's coefficients, so that units do not matter.
    const Owned<Vec> weights = filled_like(certificate, 1);
    if (model.jacobian_entries() && model.traits().linear_constraints) {
        largest_row_terms(as_aij(model.jacobian_entries()), nullptr, weights);
        for (PetscReal& size : Writing(weights)) size = size > 0 ? size : 1;
    }
    check(VecPointwiseMult(weights, weights, certificate));
    check(VecAbs(weights));

    const PetscReal heaviest = norm(weights, NORM_INFINITY);
    std::string list;
    for (int listed = 0; listed < most_rows; ++listed) {
        PetscInt row = 0;
        PetscReal weight = 0;
        check(VecMax(weights, &row, &weight));
        if (!(weight > least_share * heaviest)) break;
        const Writing own(weights);
        const PetscInt local = row - first_index(weights);
        std::string name;
        if (local >= 0 && local < std::ssize(own)) {
            own[local] = 0;
            const auto& name_of_row = model.problem().constraints.name;
            if (name_of_row) team.guard("constraints.name", [&] { name = name_of_row(row); });
            if (name.empty()) name = "row " + std::to_string(row);
        }
        list += (list.empty() ? "" : ", ") + team.first_text(name);
    }
    return list;
}

}  // namespace talweg::internal
