#include "methods/barrier/phase_one.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "methods/barrier/centering.hpp"
#include "model/infeasibility.hpp"
#include "petsc/vectors.hpp"

namespace talweg::internal {

void move_inside_bounds(const KktTest& kkt, Vec x, PetscReal share) {
    const Reading lower(kkt.model().lower()), upper(kkt.model().upper()),
        length(kkt.units().lengths);
    const Writing point(x);
    for (std::size_t i = 0; i < lower.size(); ++i) {
        const auto margin = [&](PetscReal side) {
            return share * std::min(std::max(length[i], std::abs(side)), upper[i] - lower[i]);
        };
        if (is_bound(lower[i])) point[i] = std::max(point[i], lower[i] + margin(lower[i]));
        if (is_bound(upper[i])) point[i] = std::min(point[i], upper[i] - margin(upper[i]));
    }
}

RowStanding standing_of_rows(Model& model, const Scaling& scaling, Vec x, Vec c) {
    const PetscReal extent = std::max<PetscReal>(1, norm(x, NORM_INFINITY));
    const Reading value(c), lower(model.row_lower()), upper(model.row_upper()), scale(scaling.rows);
    std::array<PetscReal, 2> worst{-no_bound, 0};
    auto& [inequality, equality] = worst;
    for (std::size_t j = 0; j < value.size(); ++j) {
        PetscReal& kind = lower[j] == upper[j] ? equality : inequality;
        kind = std::max(kind, scale[j] * std::max(lower[j] - value[j], value[j] - upper[j]));
    }
    model.team().reduce({}, worst);
    // The equalities' error must be too small to push a row out when phase II removes it.
    return {inequality < -1e-11 * extent,
            equality <= std::min(1e-9 * extent, 1e-3 * std::abs(inequality)),
            std::max(inequality, equality)};
}

PetscInt find_interior_point(const Context& context, const Scaling& scaling, Vec x) {
    Model& model = context.model;
    if (!model.traits().linear_constraints) {
        // At a point of symmetry, such as the center of a sphere, a violation has no gradient.
        constexpr PetscReal nudge = 1e-4;
        check(VecAXPY(x, nudge, context.kkt.units().lengths));
        move_inside_bounds(context.kkt, x, nudge);
    }
    Scaling own_scaling = scaling;
    BarrierProblem problem(model, context.options, own_scaling, x);
    Centering centering(context, own_scaling);
    const Site& site = centering.site;
    check(VecCopy(x, site.x));
    if (!model.constraints(x, site.c)) model.fail_at("at the start of phase I");

    RowStanding rows = standing_of_rows(model, scaling, x, site.c);
    PetscReal mu = std::pow(std::max<PetscReal>(rows.violation, 1), 2);
    int failures = 0;
    for (PetscReal earlier_mu = mu; mu > 1e-18 && failures < 2; earlier_mu = mu, mu /= 10) {
        own_scaling.objective = 1 / std::sqrt(mu);  // the two diagonals then shrink alike
        const bool centered = centering.run(problem, earlier_mu, mu);
        if (!centered && centering.failure().status != Status::stalled) {
            throw Stop(centering.failure());
        }
        failures += !centered;
        rows = standing_of_rows(model, scaling, site.x, site.c);
        check(VecCopy(site.x, x));
        if (rows.inside && rows.on_equalities) return centering.newton_steps;
        stop_if_rows_conflict(context.kkt, site.x, site.c, centering.y);
    }
    if (rows.violation > 1e-8 * std::max<PetscReal>(1, site.extent)) {
        throw Stop(Status::stalled,
                   "phase I could neither find a feasible point nor prove that there is none; try "
                   "interior_point");
    }
    throw Stop(Status::stalled,
               "phase I found that no point satisfies the inequalities strictly, though some "
               "nearly do; interior_point needs no such point");
}

}  // namespace talweg::internal
