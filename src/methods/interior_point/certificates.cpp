#include "methods/interior_point/certificates.hpp"

#include <array>
#include <cmath>

#include "petsc/matrices.hpp"
#include "petsc/vectors.hpp"

namespace talweg::internal {

namespace {

/// A proof must hold with this margin over the errors in it.
constexpr PetscReal margin = 1e8;

/// The largest side of the scaled problem.
PetscReal size_of_data(Model& model, const Scaling& scaling) {
    PetscReal size = 0;
    const auto include = [&](Vec sides, Vec scales, bool of_rows) {
        const Reading side(sides), scale(scales);
        for (std::size_t i = 0; i < side.size(); ++i) {
            if (is_bound(side[i]))
                size = std::max(size, std::abs(of_rows ? side[i] * scale[i] : side[i] / scale[i]));
        }
    };
    for (Vec sides : {model.lower(), model.upper()}) include(sides, scaling.variables, false);
    for (Vec sides : {model.row_lower(), model.row_upper()}) include(sides, scaling.rows, true);
    return model.team().max(size);
}

/// Whether no entry of `matrix ray` moves toward a side, or at all where no sides are given. Each
/// entry may keep only what cancellation among its own terms explains.
bool stays_put(Mat matrix, Vec ray, Vec lower_sides, Vec upper_sides, Team& team) {
    if (!matrix) return true;
    Owned<Vec> changes;
    check(MatCreateVecs(matrix, nullptr, changes.out()));
    check(MatMult(matrix, ray, changes));
    const Owned<Vec> terms = filled_like(changes);
    if (has_entries(matrix)) largest_row_terms(as_aij(matrix), ray, terms);
    const Reading change(changes), term(terms), lower(lower_sides), upper(upper_sides);
    bool moves = false;
    for (std::size_t j = 0; j < change.size(); ++j) {
        const bool matters = !lower_sides || is_bound(change[j] > 0 ? upper[j] : lower[j]);
        moves |= matters && !(std::abs(change[j]) <= 1e-11 * term[j]);
    }
    return !team.any(moves);
}

Owned<Vec> normalized(Owned<Vec> v) {
    check(VecScale(v, 1 / norm(v, NORM_INFINITY)));
    return v;
}

}  // namespace

// With z = -J^T y, any x gives y.c + z.x = 0. For a feasible x that sum is at most the `support`:
// each multiplier times the side that it points at. So a negative support excludes them all. An
// entry of z that points at no side is a `leak`; it must be too small to matter even for an x far
// larger than the present one.
Owned<Vec> proof_of_infeasibility(Model& model, const Scaling& scaling, Vec x, Vec y,
                                  PetscReal reach) {
    if (!y) return {};
    std::array<PetscReal, 3> sums{};
    auto& [support, terms, leak] = sums;
    Owned<Vec> weights = copy_of(y);
    {
        const Reading lower(model.row_lower()), upper(model.row_upper()), scale(scaling.rows);
        const Writing weight(weights);
        for (std::size_t j = 0; j < weight.size(); ++j) {
            const PetscReal side = weight[j] > 0 ? upper[j] : lower[j];
            if (!is_bound(side)) weight[j] = 0;
            if (weight[j] == 0) continue;
            support += weight[j] * side;
            terms += std::abs(weight[j]) * (std::abs(side) + std::min<PetscReal>(1, 1 / scale[j]));
        }
    }
    // An x beyond the size of the data has drifted, and says nothing about feasible points.
    const PetscReal data = size_of_data(model, scaling);
    const Owned<Vec> combined = model.new_variables();
    check(MatMultTranspose(model.jacobian(), weights, combined));
    const Reading row(combined), point(x), scale(scaling.variables);
    const Reading lower(model.lower()), upper(model.upper());
    for (std::size_t i = 0; i < row.size(); ++i) {
        const PetscReal side = lower.empty() ? no_bound : row[i] < 0 ? upper[i] : lower[i];
        if (is_bound(side)) {
            support -= row[i] * side;
        } else {
            leak += std::abs(row[i]) * (scale[i] + std::min(std::abs(point[i]), data * scale[i]));
        }
    }
    model.team().reduce(sums);

    // A violation within the tolerance of the KKT test is no infeasibility.
    const bool holds = -support > terms / (10 * margin) && -support > reach * leak;
    return holds ? normalized(std::move(weights)) : Owned<Vec>();
}

Owned<Vec> proof_of_unboundedness(Model& model, const Scaling& scaling, Vec gradient,
                                  Vec direction) {
    Owned<Vec> ray = copy_of(direction);
    const Owned<Vec> scaled = model.new_variables();
    check(VecPointwiseDivide(scaled, ray, scaling.variables));
    const PetscReal length = norm(scaled, NORM_INFINITY);
    // A step is a ray plus what is left of converging, so its small entries are dropped.
    for (const PetscReal negligible : {1e-12, 1e-8, 1e-4}) {
        std::array<PetscReal, 2> sums{};
        auto& [slope, terms] = sums;
        {
            const Reading lower(model.lower()), upper(model.upper()), g(gradient), size(scaled);
            const Writing d(ray);
            for (std::size_t i = 0; i < d.size(); ++i) {
                const bool blocked = !lower.empty() && is_bound(d[i] > 0 ? upper[i] : lower[i]);
                if (blocked || std::abs(size[i]) < negligible * length) d[i] = 0;
                slope += g[i] * d[i];
                terms += std::abs(g[i] * d[i]);
            }
        }
        model.team().reduce(sums);
        if (!(-slope > 1e-6 * terms)) return {};
        if (stays_put(model.jacobian(), ray, model.row_lower(), model.row_upper(), model.team()) &&
            stays_put(model.hessian(), ray, nullptr, nullptr, model.team())) {
            return normalized(std::move(ray));
        }
    }
    return {};
}

}  // namespace talweg::internal
