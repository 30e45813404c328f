#include "newton_system/direct/convexity.hpp"

#include <array>
#include <cmath>

#include "newton_system/direct/factorization.hpp"
#include "newton_system/direct/kkt_matrix.hpp"
#include "petsc/vectors.hpp"

namespace talweg::internal {

namespace {

/// Eigenvalues this far below zero, relative to the diagonal, are rounding errors of the data.
constexpr PetscReal rounding = 1e-9;

/// By Gershgorin's circles. Sets `diagonal`.
Convexity by_diagonal(Mat hessian, Vec diagonal, Team& team) {
    check(MatGetDiagonal(hessian, diagonal));
    const Reading center(diagonal);
    std::vector<PetscReal> sums(center.size());
    LocalRows(hessian).for_each(
        [&](PetscInt i, PetscInt, PetscReal value) { sums[i] += std::abs(value); });
    std::array<PetscReal, 2> found{};
    auto& [negative, not_dominant] = found;
    for (std::size_t i = 0; i < center.size(); ++i) {
        // An entry beside a zero diagonal makes a saddle, however small it is.
        if (center[i] < 0 || (center[i] == 0 && sums[i] > 0)) negative = 1;
        if (sums[i] > (2 + rounding) * center[i]) not_dominant = 1;
    }
    team.reduce({}, found);
    if (negative > 0) return Convexity::nonconvex;
    return not_dominant > 0 ? Convexity::unknown : Convexity::convex;
}

}  // namespace

Convexity convexity_of(Model& model, bool may_factorize, const std::string& prefix) {
    Mat hessian = model.hessian();
    if (!hessian) return Convexity::convex;
    if (!has_entries(hessian)) return Convexity::unknown;
    const Scaling scaling{1, model.new_variables(), {}};
    const Convexity plain = by_diagonal(as_aij(hessian), scaling.variables, model.team());
    if (plain != Convexity::unknown || !may_factorize) return plain;
    if (!Factorization::can_pivot() && model.team().size() > 1) return Convexity::unknown;

    for (PetscReal& scale : Writing(scaling.variables))
        scale = scale > 0 ? 1 / std::sqrt(scale) : 1;
    const Owned<Vec> zero = model.new_variables();
    KktMatrix scaled;
    scaled.update({.hessian = hessian,
                   .hessian_entries = hessian,
                   .primal_diagonal = zero,
                   .scaling = &scaling});
    scaled.regularize(rounding);
    return Factorization(scaled.assembled(), 0, prefix).factorize() == 0 ? Convexity::convex
                                                                         : Convexity::nonconvex;
}

}  // namespace talweg::internal
