#include "methods/conflict.hpp"

#include <algorithm>
#include <array>

#include "petsc/matrices.hpp"
#include "petsc/vectors.hpp"

namespace talweg::internal {

namespace {

struct WeightedSum {
    PetscReal violation = 0;
    PetscReal terms = 0;     ///< the size of what cancels in it
    PetscReal distance = 0;  ///< how far x would have to move to mend the worst row alone
};

WeightedSum sum_rows(Model& model, Vec constraints, Vec weights) {
    const Owned<Vec> sizes = row_sizes(model);
    const Reading c(constraints), w(weights), size(sizes);
    const Reading lower(model.row_lower()), upper(model.row_upper());
    std::array<PetscReal, 2> sums{};
    PetscReal distance = 0;
    for (std::size_t j = 0; j < c.size(); ++j) {
        if (w[j] == 0) continue;
        const PetscReal side = side_of(w[j], lower[j], upper[j]);
        sums[0] += w[j] * (c[j] - side);
        sums[1] += std::abs(w[j]) * (std::abs(c[j]) + std::abs(side) + size[j]);
        distance = std::max(distance, std::max(lower[j] - c[j], c[j] - upper[j]) / size[j]);
    }
    model.team().reduce(sums, {&distance, 1});
    return {sums[0], sums[1], distance};
}

/// How far slope.x can fall while no variable leaves its bounds or moves by more than `reach`.
PetscReal fall_within_bounds(Model& model, Vec point, Vec slope, PetscReal reach) {
    const Reading x(point), s(slope), lower(model.lower()), upper(model.upper());
    PetscReal fall = 0;
    for (std::size_t i = 0; i < x.size(); ++i) {
        const PetscReal room = lower.empty() ? reach : s[i] > 0 ? x[i] - lower[i] : upper[i] - x[i];
        fall += std::abs(s[i]) * std::clamp<PetscReal>(room, 0, reach);
    }
    return model.team().sum(fall);
}

/// A bound on the same within the set.
PetscReal fall_within_set(Model& model, Vec x, Vec slope, PetscReal reach) {
    const PetscReal steepest = norm(slope, NORM_INFINITY);
    if (steepest == 0) return 0;
    const Owned<Vec> move = model.new_variables();
    const bool by_vertex = model.traits().can_minimize_linear;
    if (by_vertex) {
        model.minimize_linear(slope, move);
    } else {
        check(VecWAXPY(move, -reach / steepest, slope, x));
        model.project(move);
    }
    check(VecAYPX(move, -1, x));
    return dot(slope, move) + (by_vertex ? 0 : steepest * norm(move, NORM_1));
}

}  // namespace

Owned<Vec> row_sizes(const Model& model) {
    Owned<Vec> sizes = model.new_rows();
    if (Mat entries = model.jacobian_entries()) largest_row_terms(as_aij(entries), nullptr, sizes);
    // A nonlinear row may be flat at this point only.
    const bool linear = model.traits().linear_constraints;
    for (PetscReal& size : Writing(sizes)) size = size > (linear ? 0 : 1) ? size : 1;
    return sizes;
}

void stop_if_rows_conflict(Model& model, Vec x, Vec c, Vec weights) {
    const WeightedSum sum = sum_rows(model, c, weights);
    if (!(sum.violation > 1e-9 * sum.terms)) return;
    const Owned<Vec> slope = model.new_variables();
    check(MatMultTranspose(model.jacobian(), weights, slope));
    const PetscReal reach = std::max({PetscReal{1}, norm(x, NORM_INFINITY), sum.distance});
    const PetscReal fall = model.traits().set ? fall_within_set(model, x, slope, reach)
                                              : fall_within_bounds(model, x, slope, reach);
    // By convexity, no point within ten million times the reach is then feasible.
    if (!(fall <= 1e-7 * sum.violation)) return;
    const Owned<Vec> certificate = copy_of(weights);
    check(VecScale(certificate, 1 / norm(certificate, NORM_INFINITY)));
    throw Stop(Status::infeasible,
               model.traits().linear_constraints
                   ? "the constraints cannot hold together"
                   : "the constraints are locally infeasible (and everywhere, if they are convex)",
               certificate);
}

}  // namespace talweg::internal
