#include "methods/interior_point/filter/restoration.hpp"

#include <algorithm>
#include <cmath>

#include "methods/interior_point/filter/descent_direction.hpp"
#include "methods/interior_point/filter/merit.hpp"
#include "methods/interior_point/filter/saddle_escape.hpp"
#include "model/infeasibility.hpp"
#include "model/nearby.hpp"

namespace talweg::internal::interior {

namespace p = parameter::filter;

PetscReal Restoration::largest_violation(const TrialPoint& at) const {
    const Reading c(at.c), scale(problem_.scaling.rows);
    const Reading lower(problem_.model.row_lower()), upper(problem_.model.row_upper());
    PetscReal largest = 0;
    for (std::size_t j = 0; j < c.size(); ++j) {
        largest = std::max(largest, scale[j] * std::max(lower[j] - c[j], c[j] - upper[j]));
    }
    return problem_.team().max(largest);
}

Iterate Restoration::begin(Iterate at) {
    const PetscReal violation =
        std::max(largest_violation(at), problem_.scaled_errors(at).feasibility);
    weight_ = 1 / violation;
    // The barrier of all sides together must not outweigh the violation.
    mu_ = violation / (p::restoration_sides + problem_.sides.total());
    damping_ = p::first_damping;
    const PetscReal unscale = 1 / problem_.scaling.objective;
    problem_.sides.of_variables([&](std::size_t k, PetscInt, PetscReal) {
        at.multipliers[k] = unscale * std::min<PetscReal>(1, mu_ / at.gaps[k]);
    });
    refresh(at);
    return at;
}

PetscReal Restoration::relax_rows(TrialPoint& at) const {
    const Sides& sides = problem_.sides;
    const Reals& bound = sides.bound;
    const PetscReal unscale = 1 / problem_.scaling.objective;
    const Reading value(at.c), scale(problem_.scaling.rows), b(problem_.model.row_lower());
    const Writing y(at.y);
    PetscReal psi = 0;
    for (const PetscInt j : sides.equalities()) {
        const PetscReal defect = scale[j] * (value[j] - b[j]);
        y[j] = weight_ * defect * scale[j] * unscale;
        psi += weight_ * defect * defect / 2;
    }
    sides.of_rows([&](std::size_t k, PetscInt j, PetscReal sign) {
        // The gap t solves t (t - s) = mu / weight; each form avoids cancellation.
        const PetscReal s = scale[j] * sign * (bound[k] - value[j]);
        const PetscReal large = (std::abs(s) + std::sqrt(s * s + 4 * mu_ / weight_)) / 2;
        const PetscReal gap = s > 0 ? large : mu_ / weight_ / large;
        const PetscReal multiplier = mu_ / gap;
        at.gaps[k] = gap / scale[j];
        at.multipliers[k] = multiplier * scale[j] * unscale;
        psi += multiplier * multiplier / (2 * weight_) - mu_ * std::log(gap);
    });
    sides.of_variables(
        [&](std::size_t k, PetscInt, PetscReal) { psi -= mu_ * std::log(at.gaps[k]); });
    return problem_.team().sum(psi);
}

void Restoration::refresh(Iterate& at) const {
    relax_rows(at);
    evaluator_.refresh(at, 0);
}

Owned<Vec> Restoration::residual_at(const Iterate& at) const {
    Owned<Vec> residual = problem_.model.new_variables();
    check(MatMultTranspose(problem_.model.jacobian(), at.y, residual));
    const Writing r(residual);
    problem_.sides.of_variables(
        [&](std::size_t k, PetscInt i, PetscReal sign) { r[i] += sign * at.multipliers[k]; });
    for (const PetscInt i : problem_.sides.fixed_variables()) r[i] = 0;
    return residual;
}

Direction Restoration::direction_at(const Iterate& at, Vec residual) {
    const Reals targets(at.gaps.size(), mu_ / problem_.scaling.objective);
    const Accuracy accuracy{.relative = newton_.iterative() ? p::restoration_krylov_accuracy
                                                            : p::restoration_accuracy};
    Direction step = descent_direction(
        newton_, correction_, at, evaluator_.curvature(true), {damping_, 1 / weight_}, [&] {
            return newton_.solve(at, {residual, Defects(problem_.sides), targets}, accuracy);
        });
    if (!step.usable()) throw Stop(Status::linear_solver_failed, newton_.system.failure());
    return step;
}

PetscReal Restoration::slope_along(const Iterate& at, Vec residual, const PrimalDual& step) const {
    const PetscReal mu = mu_ / problem_.scaling.objective;
    const Reading r(residual), dx(step.x);
    PetscReal slope = 0;
    for (std::size_t i = 0; i < r.size(); ++i) slope += r[i] * dx[i];
    problem_.sides.of_variables([&](std::size_t k, PetscInt, PetscReal) {
        slope += (at.multipliers[k] - mu / at.gaps[k]) * step.gaps[k];
    });
    return problem_.scaling.objective * problem_.team().sum(slope);
}

Step Restoration::step(Iterate at) {
    for (int attempts = 0; attempts < p::restoration_attempts; ++attempts) {
        const PetscReal psi = relax_rows(at), violation = largest_violation(at);
        const Owned<Vec> residual = residual_at(at);
        const Direction direction = direction_at(at, residual);
        const PetscReal slope = slope_along(at, residual, direction);
        check(VecPointwiseMult(residual, residual, problem_.scaling.variables));
        const bool stationary = problem_.scaling.objective * norm(residual, NORM_INFINITY) <=
                                p::stationary_violation * weight_ * violation;

        if (problem_.model.traits().linear_constraints) {
            // Newton's step makes the rows cancel better than their rounded violations do.
            const Owned<Vec> weights = copy_of(direction.y);
            check(VecAXPY(weights, 1, at.y));
            stop_if_rows_conflict(problem_.kkt, at.x, at.c, weights, fine_proof);
        }
        const PetscReal size = weight_ * violation * violation;
        const bool barrier_matters = mu_ * problem_.sides.total() > p::negligible_barrier * size;
        if (!barrier_matters && stationary && -slope <= p::negligible_slope * size) {
            if (std::optional<Step> away = leave_or_conclude(at, psi)) return std::move(*away);
        }
        std::optional<Step> found = search(at, direction, psi, slope);
        const PetscReal length = found ? found->length : 0;
        if (length == 1) damping_ /= p::restoration_factor;
        if (length <= p::damped_length)
            damping_ = std::max<PetscReal>(p::restoration_factor * damping_, 1 / p::damping_range);
        if (barrier_matters && (-slope <= mu_ || !found) && mu_ > p::least_restoration_mu) {
            mu_ /= p::restoration_factor;
            refresh(found ? found->iterate : at);
        }
        if (found) return std::move(*found);
        if (!barrier_matters && (stationary || damping_ > p::damping_range)) break;
    }
    const PetscReal psi = relax_rows(at);
    if (std::optional<Step> away = leave_or_conclude(at, psi)) return std::move(*away);
    evaluator_.give_up(
        "the violation of the constraints could not be lowered; they may conflict, but that is not "
        "proved");
}

/// The violation is stationary at its maxima too, as at the center of a sphere.
std::optional<Step> Restoration::leave_or_conclude(const Iterate& at, PetscReal psi) {
    std::optional<Step> away;
    if (const auto bend = find_bend(newton_, at, evaluator_.curvature(true), 1 / weight_))
        away = search(at, bend->step, psi, bend->curvature);
    // Without second derivatives, a few directions are tried at a venture.
    for (Owned<Vec>& move : venturous_moves(problem_.scaling.variables)) {
        if (away || problem_.model.traits().linear_constraints) break;
        PrimalDual step = problem_.zeros();
        step.x = std::move(move);
        {
            const Writing dx(step.x);
            for (const PetscInt i : problem_.sides.fixed_variables()) dx[i] = 0;
            problem_.sides.of_variables(
                [&](std::size_t k, PetscInt i, PetscReal sign) { step.gaps[k] = -sign * dx[i]; });
        }
        away = search(at, step, psi, -largest_violation(at));
    }
    if (!away) stop_if_rows_conflict(problem_.kkt, at.x, at.c, at.y);
    return away;
}

std::optional<Step> Restoration::search(const Iterate& at, const PrimalDual& step, PetscReal psi,
                                        PetscReal slope) {
    // Only the bounds limit the step: the rows' gaps are found anew.
    std::array<PetscReal, 2> rates{p::least_fraction, p::least_fraction};
    problem_.sides.of_variables([&](std::size_t k, PetscInt, PetscReal) {
        rates[0] = std::max(rates[0], -step.gaps[k] / at.gaps[k]);
        rates[1] = std::max(rates[1], -step.multipliers[k] / at.multipliers[k]);
    });
    problem_.team().reduce({}, rates);
    StepLengths lengths{p::least_fraction / rates[0], p::least_fraction / rates[1]};
    for (int trials = 0; trials < p::restoration_trials && slope < 0;
         ++trials, lengths.primal /= 2) {
        std::optional<TrialPoint> trial = evaluator_.trial(at, step, lengths.primal);
        if (!trial || !(relax_rows(*trial) < psi + p::restoration_armijo * lengths.primal * slope))
            continue;
        move_multipliers(*trial, step, lengths.dual, mu_ / problem_.scaling.objective);
        relax_rows(*trial);
        if (std::optional<Iterate> next = evaluator_.complete(at, std::move(*trial), 0))
            return Step{std::move(*next), lengths.primal};
    }
    return std::nullopt;
}

Iterate Restoration::with_closed_gaps(Iterate at) const {
    problem_.sides.of_rows([&](std::size_t k, PetscInt, PetscReal) {
        const PetscReal distance = at.gaps[k] + at.defects.gaps[k];
        if (distance > at.gaps[k] / 2) at.gaps[k] = distance;
    });
    at.defects = problem_.defects(at, at.c);
    return at;
}

void Restoration::archive(Archive& archive) {
    archive.number("restoration_weight", weight_);
    archive.number("restoration_mu", mu_);
    archive.number("restoration_damping", damping_);
    correction_.archive(archive, "restoration_");
}

}  // namespace talweg::internal::interior
