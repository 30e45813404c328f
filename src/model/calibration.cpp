#include "model/calibration.hpp"

#include <algorithm>
#include <utility>

#include "petsc/vectors.hpp"

namespace talweg::internal {

void Calibration::begin(Vec start, Curvature curvature) {
    with_hessian_ = curvature == Curvature::hessian;
    Survey survey = survey_start(model_, start);
    const PetscInt gradients = model_.counts().gradient;
    const bool may_guess = curvature == Curvature::first_step && !model_.quadratic();
    const std::optional<Units> guess = may_guess ? guess_units(model_, survey) : std::nullopt;
    adopt(guess ? *guess : find_units(model_, survey, with_hessian_));

    // These callbacks may use what the latest evaluation left behind, which a probe has replaced.
    const bool looks_back =
        model_.problem().hessian.update || options_.direction || options_.line_search;
    const bool displaced = looks_back && model_.counts().gradient != gradients;
    if (survey.f && !displaced && model_.traits().rows == 0 && !model_.quadratic())
        start_gradient_ = survey.gradient;
    is_guess_ = guess.has_value();
    if (is_guess_) survey_ = std::move(survey);
}

void Calibration::weigh_first_step(Vec x, Vec gradient) {
    if (!is_guess_) return;
    step_energy_ = energy_of_first_step(model_, units_, survey_.gradient, x, gradient).value_or(0);
    if (step_energy_ > 0) adopt_step_energy();
}

void Calibration::settle() {
    if (is_guess_) adopt(find_units(model_, survey_, with_hessian_));
    if (!units_.lengths) units_.lengths = filled_like(model_.layout(), 1);
}

void Calibration::adopt_step_energy() {
    Units units = units_;
    units.energy = units.sure_energy = step_energy_;
    adopt(std::move(units));
}

/// Changes nothing if it throws, so that a checkpoint never holds half of it.
void Calibration::adopt(Units units) {
    const PetscReal length = units.common_length();
    const Owned<Vec> slopes = filled_like(units.lengths, units.energy);
    check(VecPointwiseDivide(slopes, slopes, units.lengths));
    gradient_unit_ = options_.gradient_scale ? *options_.gradient_scale
                                             : std::min<PetscReal>(model_.dual_norm(slopes), 1);
    common_length_ = length;
    if (!with_hessian_) model_.set_common_length(length);
    units_ = std::move(units);
    is_guess_ = false;
    survey_ = {};
}

std::optional<PetscReal> Calibration::hand_over_start(Vec x, Vec gradient) {
    const Owned<Vec> known = std::exchange(start_gradient_, {});
    if (!known || !equal(x, units_.start)) return std::nullopt;
    check(VecCopy(known, gradient));
    return units_.start_objective;
}

/// A resumed run has just called `begin` on the first start, and catches up from there.
void Calibration::archive(Archive& archive) {
    bool is_guess = is_guess_;
    archive.number("run/units_are_a_guess", is_guess, false);
    archive.number("run/first_step_energy", step_energy_, 0);
    if (!archive.loading()) return;
    start_gradient_ = {};
    if (is_guess) return;
    if (is_guess_ && step_energy_ > 0) return adopt_step_energy();
    settle();
}

}  // namespace talweg::internal
