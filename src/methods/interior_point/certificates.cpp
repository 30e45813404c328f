#include "methods/interior_point/certificates.hpp"

#include <array>
#include <cmath>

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
    const auto escapes = [](PetscReal change, PetscReal lower, PetscReal upper) {
        return is_bound(change > 0 ? upper : lower);
    };
    Owned<Vec> ray = copy_of(direction);
    std::array<PetscReal, 2> sums{};
    std::array<PetscReal, 2> maxima{};
    auto& [slope, terms] = sums;
    auto& [length, leak] = maxima;
    {
        const Reading lower(model.lower()), upper(model.upper()), g(gradient),
            scale(scaling.variables);
        const Writing d(ray);
        for (std::size_t i = 0; i < d.size(); ++i) {
            if (!lower.empty() && escapes(d[i], lower[i], upper[i])) d[i] = 0;
            slope += g[i] * d[i];
            terms += std::abs(g[i] * d[i]);
            length = std::max(length, std::abs(d[i]) / scale[i]);
        }
    }
    if (const Owned<Vec> changes = model.new_rows()) {
        check(MatMult(model.jacobian(), ray, changes));
        const Reading change(changes), lower(model.row_lower()), upper(model.row_upper()),
            scale(scaling.rows);
        for (std::size_t j = 0; j < change.size(); ++j) {
            if (escapes(change[j], lower[j], upper[j]))
                leak = larger(leak, std::abs(change[j]) * scale[j]);
        }
    }
    if (Mat hessian = model.hessian()) {
        const Owned<Vec> bend = model.new_variables();
        check(MatMult(hessian, ray, bend));
        check(VecPointwiseMult(bend, bend, scaling.variables));
        // Relative to the Hessian's own size: a small curvature still bounds the objective.
        const Owned<Vec> probe = copy_of(scaling.variables);
        const Owned<Vec> typical = model.new_variables();
        check(MatGetDiagonal(hessian, typical));
        check(VecPointwiseMult(probe, probe, probe));
        check(VecPointwiseMult(typical, typical, probe));
        const PetscReal size = std::min(norm(typical, NORM_INFINITY), 1 / scaling.objective);
        if (size > 0) leak = larger(leak, 1e3 * norm(bend, NORM_INFINITY) / size);
    }
    model.team().reduce(sums, maxima);
    const bool holds = -slope > 1e-6 * terms && length > margin * leak &&
                       -slope * scaling.objective > margin * leak;
    return holds ? normalized(std::move(ray)) : Owned<Vec>();
}

}  // namespace talweg::internal
