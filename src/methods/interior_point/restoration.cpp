#include "methods/interior_point/restoration.hpp"

#include <algorithm>
#include <cmath>

#include "methods/interior_point/saddle_escape.hpp"
#include "model/infeasibility.hpp"
#include "model/nearby.hpp"

namespace talweg::internal {

Restoration::Restoration(InteriorState& state, NewtonStep& newton, Derivatives& derivatives,
                         TrialPoint& trial, const Options& options)
    : state_(state),
      newton_(newton),
      derivatives_(derivatives),
      trial_(trial),
      options_(options),
      correction_(state, newton) {}

PetscReal Restoration::largest_violation() const {
    const Reading c(state_.c), scale(state_.scaling.rows);
    const Reading lower(state_.model.row_lower()), upper(state_.model.row_upper());
    PetscReal largest = 0;
    for (std::size_t j = 0; j < c.size(); ++j) {
        largest = std::max(largest, scale[j] * std::max(lower[j] - c[j], c[j] - upper[j]));
    }
    return state_.model.team().max(largest);
}

void Restoration::begin() {
    const PetscReal violation = std::max(largest_violation(), state_.scaled_errors(0).feasibility);
    weight_ = 1 / violation;
    // The barrier of all sides together must not outweigh the violation.
    mu_ = violation / (100 + state_.sides.total());
    damping_ = 1e-4;
    const PetscReal unscale = 1 / state_.scaling.objective;
    state_.sides.of_variables([&](std::size_t k, PetscInt, PetscReal) {
        state_.now.multipliers[k] = unscale * std::min<PetscReal>(1, mu_ / state_.now.gaps[k]);
    });
    refresh();
}

PetscReal Restoration::relax_rows(PrimalDual& point, Vec c) const {
    const Sides& sides = state_.sides;
    const PetscReal unscale = 1 / state_.scaling.objective;
    PetscReal psi = 0;
    {
        const Reading value(c), scale(state_.scaling.rows), b(state_.model.row_lower());
        const Writing y(point.y);
        for (const PetscInt j : sides.equalities()) {
            const PetscReal defect = scale[j] * (value[j] - b[j]);
            y[j] = weight_ * defect * scale[j] * unscale;
            psi += weight_ * defect * defect / 2;
        }
        sides.of_rows([&](std::size_t k, PetscInt j, PetscReal sign) {
            // The gap t solves t (t - s) = mu / weight; each form avoids cancellation.
            const PetscReal s = scale[j] * sign * (sides.bound[k] - value[j]);
            const PetscReal large = (std::abs(s) + std::sqrt(s * s + 4 * mu_ / weight_)) / 2;
            const PetscReal gap = s > 0 ? large : mu_ / weight_ / large;
            const PetscReal multiplier = mu_ / gap;
            point.gaps[k] = gap / scale[j];
            point.multipliers[k] = multiplier * scale[j] * unscale;
            psi += multiplier * multiplier / (2 * weight_) - mu_ * std::log(gap);
        });
    }
    sides.of_variables(
        [&](std::size_t k, PetscInt, PetscReal) { psi -= mu_ * std::log(point.gaps[k]); });
    return state_.model.team().sum(psi);
}

void Restoration::refresh() {
    const Team::Deaf until_assessed(state_.model.team());
    relax_rows(state_.now, state_.c);
    state_.assess();
    derivatives_.return_to(state_.now.x, 0, state_.now.y);
}

PetscReal Restoration::find_residual(Vec residual) const {
    check(MatMultTranspose(state_.model.jacobian(), state_.now.y, residual));
    const Writing r(residual);
    state_.sides.of_variables([&](std::size_t k, PetscInt i, PetscReal sign) {
        r[i] += sign * state_.now.multipliers[k];
    });
    for (const PetscInt i : state_.sides.fixed_variables()) r[i] = 0;
    PetscReal largest = 0;
    const Reading length(state_.scaling.variables);
    for (std::size_t i = 0; i < r.size(); ++i)
        largest = std::max(largest, std::abs(r[i]) * length[i]);
    return state_.scaling.objective * state_.model.team().max(largest);
}

PetscReal Restoration::find_direction(Vec residual, PrimalDual& direction) {
    const PetscReal mu = mu_ / state_.scaling.objective;
    const Accuracy accuracy{.relative = newton_.system().iterative() ? 1e-4 : 1e-9};
    const auto solve = [&] {
        return newton_.solve(residual, Defects(state_.sides), accuracy, direction);
    };
    newton_.aim_at(mu);
    if (!correction_.find_step(derivatives_.curvature(true), {damping_, 1 / weight_}, direction,
                               solve)) {
        throw Stop(Status::linear_solver_failed, newton_.system().failure());
    }
    PetscReal slope = 0;
    const Reading r(residual), dx(direction.x);
    for (std::size_t i = 0; i < r.size(); ++i) slope += r[i] * dx[i];
    state_.sides.of_variables([&](std::size_t k, PetscInt, PetscReal) {
        slope += (state_.now.multipliers[k] - mu / state_.now.gaps[k]) * direction.gaps[k];
    });
    return state_.scaling.objective * state_.model.team().sum(slope);
}

PetscReal Restoration::step(PrimalDual& direction) {
    const Owned<Vec> residual = state_.model.new_variables();
    for (int attempts = 0; attempts < 60; ++attempts) {
        const PetscReal psi = relax_rows(state_.now, state_.c);
        const PetscReal violation = largest_violation();
        const bool stationary = find_residual(residual) <= 1e-5 * weight_ * violation;
        const PetscReal slope = find_direction(residual, direction);

        if (state_.model.traits().linear_constraints) {
            // Newton's step makes the rows cancel better than their violations do, which are
            // rounded.
            const Owned<Vec> weights = copy_of(direction.y);
            check(VecAXPY(weights, 1, state_.now.y));
            stop_if_rows_conflict(state_.kkt, state_.now.x, state_.c, weights, fine_proof);
        }
        const PetscReal size = weight_ * violation * violation;
        const bool barrier_matters = mu_ * state_.sides.total() > 1e-9 * size;
        if (!barrier_matters && stationary && -slope <= 1e-10 * size) {
            if (const std::optional<PetscReal> length = leave_or_conclude(psi)) return *length;
            find_direction(residual, direction);
        }
        const std::optional<PetscReal> length = search(direction, psi, slope);
        if (length == 1.0) damping_ /= 10;
        if (length.value_or(0) <= 0.2) damping_ = std::max<PetscReal>(10 * damping_, 1e-10);
        if (barrier_matters && (-slope <= mu_ || !length) && mu_ > 1e-30) {
            mu_ /= 10;
            refresh();
        }
        if (length) return *length;
        if (!barrier_matters && (stationary || damping_ > 1e10)) break;
    }
    if (const std::optional<PetscReal> length = leave_or_conclude(relax_rows(state_.now, state_.c)))
        return *length;
    give_up();
}

/// The violation is stationary at its maxima too, as at the center of a sphere.
std::optional<PetscReal> Restoration::leave_or_conclude(PetscReal psi) {
    PrimalDual direction(state_.model, state_.sides);
    const PetscReal curvature = find_negative_curvature(
        state_, newton_, derivatives_.curvature(true), 1 / weight_, direction);
    std::optional<PetscReal> length =
        curvature < 0 ? search(direction, psi, curvature) : std::nullopt;
    // Without second derivatives, a few directions are tried at a venture.
    for (const Owned<Vec>& move : venturous_moves(state_.scaling.variables)) {
        if (length || state_.model.traits().linear_constraints) break;
        direction.x = move;
        {
            const Writing dx(direction.x);
            for (const PetscInt i : state_.sides.fixed_variables()) dx[i] = 0;
            state_.sides.of_variables([&](std::size_t k, PetscInt i, PetscReal sign) {
                direction.gaps[k] = -sign * dx[i];
                direction.multipliers[k] = 0;
            });
        }
        length = search(direction, psi, -largest_violation());
    }
    if (!length) stop_if_rows_conflict(state_.kkt, state_.now.x, state_.c, state_.now.y);
    return length;
}

std::optional<PetscReal> Restoration::search(const PrimalDual& direction, PetscReal psi,
                                             PetscReal slope) {
    // Only the bounds limit the step: the rows' gaps are found anew.
    std::array<PetscReal, 2> rates{0.99, 0.99};
    state_.sides.of_variables([&](std::size_t k, PetscInt, PetscReal) {
        rates[0] = std::max(rates[0], -direction.gaps[k] / state_.now.gaps[k]);
        rates[1] = std::max(rates[1], -direction.multipliers[k] / state_.now.multipliers[k]);
    });
    state_.model.team().reduce({}, rates);
    StepLengths lengths{0.99 / rates[0], 0.99 / rates[1]};
    for (int trials = 0; trials < 30 && slope < 0; ++trials, lengths.primal /= 2) {
        if (!trial_.place(direction, lengths.primal)) continue;
        if (!(relax_rows(trial_.point, trial_.c) < psi + 1e-4 * lengths.primal * slope)) continue;
        trial_.move_multipliers(direction, lengths, mu_ / state_.scaling.objective);
        relax_rows(trial_.point, trial_.c);
        if (trial_.commit(0)) return lengths.primal;
    }
    return std::nullopt;
}

void Restoration::give_up() const {
    if (trial_.blocked()) state_.model.fail_at("however short the step");
    throw Stop(Status::stalled,
               "the violation of the constraints could not be lowered; they may conflict, but that "
               "is not proved");
}

void Restoration::close_gaps(Reals& gaps) const {
    state_.sides.of_rows([&](std::size_t k, PetscInt, PetscReal) {
        const PetscReal distance = state_.now.gaps[k] + state_.defects.gaps[k];
        gaps[k] = distance > state_.now.gaps[k] / 2 ? distance : state_.now.gaps[k];
    });
}

void Restoration::archive(Archive& archive) {
    archive.number("restoration_weight", weight_);
    archive.number("restoration_mu", mu_);
    archive.number("restoration_damping", damping_);
    correction_.archive(archive, "restoration_");
}

}  // namespace talweg::internal
