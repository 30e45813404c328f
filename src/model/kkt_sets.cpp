// The KKT test's part for a convex set, whose normal vector z it finds by itself.

#include <array>
#include <cmath>

#include "model/kkt_tally.hpp"
#include "model/kkt_test.hpp"
#include "petsc/vectors.hpp"

namespace talweg::internal {

namespace {

struct Gap {
    PetscReal absolute = PETSC_MAX_REAL;
    PetscReal relative = PETSC_MAX_REAL;
};

/// z.(v - x), for a normal z at the point v of the set.
Gap gap_to(Vec v, Vec x, Vec z, PetscReal objective_scale, Team& team) {
    const Reading to(v), from(x), normal(z);
    std::array<PetscReal, 2> sums{0, work_of(x, z)};
    for (std::size_t i = 0; i < to.size(); ++i) sums[0] += normal[i] * (to[i] - from[i]);
    team.reduce(sums);
    return {std::abs(sums[0]), yardstick(objective_scale, sums[1]).relative(sums[0])};
}

/// The step along the gradient that moves a typical variable by its size.
PetscReal typical_step(Vec sizes, Vec slopes, Model& model) {
    const Reading size(sizes), slope(slopes);
    PetscReal sum = 0;
    for (std::size_t i = 0; i < size.size(); ++i) sum += std::log(size[i] / slope[i]);
    return std::exp(model.team().sum(sum) / model.traits().variables);
}

}  // namespace

/// Two points of the set come with a normal: the one that lies furthest downhill, and where a
/// projected gradient step ends. The better one counts.
void KktTest::add_set(Vec x, const Columns& columns, PetscReal objective_scale, Vec residual,
                      Vec z_out, Tally& tally) const {
    Team& team = model_.team();
    const Owned<Vec> v = copy_of(x), z = copy_of(residual), force = copy_of(residual);
    check(VecScale(z, -1));
    check(VecSet(residual, 0));
    Gap gap;
    if (model_.traits().can_minimize_linear) {
        model_.minimize_linear(force, v);
        gap = gap_to(v, x, z, objective_scale, team);
    }
    if (model_.traits().can_project) {
        check(VecCopy(x, v));
        model_.project(v);
        {
            const Reading point(x), nearest(v), size(columns.sizes);
            for (std::size_t i = 0; i < point.size(); ++i) {
                tally.add_violation(point[i], nearest[i], nearest[i], size[i]);
            }
        }
        const PetscReal t = typical_step(columns.sizes, columns.scales, model_);
        check(VecWAXPY(v, -t, force, x));
        model_.project(v);
        check(VecWAXPY(residual, -1, v, x));
        check(VecScale(residual, 1 / t));
        check(VecAXPY(columns.terms, 1 / t, columns.sizes));
        check(VecAYPX(force, -1, residual));
        const Gap own_gap = gap_to(v, x, force, objective_scale, team);
        Tally step;
        step.add_residuals(residual, columns);
        if (gap.relative <
            larger(own_gap.relative, team.max(step.maxima[Tally::relative_residual]))) {
            check(VecSet(residual, 0));
        } else {
            gap = own_gap;
            check(VecCopy(force, z));
        }
    }
    if (team.rank() == 0) tally.sums[Tally::gap] += gap.absolute;

    tally.raise(Tally::relative_product, gap.relative);
    if (z_out) check(VecCopy(z, z_out));
}

}  // namespace talweg::internal
