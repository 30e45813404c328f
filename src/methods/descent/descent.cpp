#include "methods/descent/descent.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "petsc/vectors.hpp"

namespace talweg::internal {

Descent::Descent(const Context& context, const StepLength& steps, PetscInt patience)
    : context_(context),
      options_(context.options),
      model_(context.model),
      steps_(steps),
      path_(model_, context.kkt),
      direction_(model_.new_variables()),
      watchdog_(path_, steps_, patience) {
    const Traits& traits = model_.traits();
    if (traits.inner_product && !traits.bounds && !traits.set) {
        path_.keep_riesz_gradients();
    } else if (traits.inner_product || traits.set) {
        residual_ = model_.new_variables();
    }
    const Quadratic* f = model_.quadratic();
    if (f && f->linear && !options_.gradient_scale) {
        linear_term_size_ = std::min(norm(f->linear, NORM_INFINITY), largest_scale);
    }
}

void Descent::start(Vec x, const WarmStart& /*warm_start*/) {
    path_.start(x);
    record({}, measure_afresh(), "");
    progress_.change = Progress().change;
    begin();
}

Point Descent::point() const {
    if (!path_.is_latest_evaluation()) return {here().x};
    return {.x = here().x, .gradient = here().g, .objective = here().f};
}

void Descent::step() {
    if (iteration_ > 0) calibration().settle();
    // The driver asks for more although the estimate met the tolerance, so the estimate is off.
    if (progress_.residuals.stationarity <= options_.tolerance && path_.distrust_updates()) {
        const Stationarity fresh = measure_afresh();
        gradient_size_ = fresh.size;
        progress_.residuals.stationarity = fresh.size / fresh.scale;
        watchdog_.correct(fresh.size);
        begin();
    }
    watchdog_.review(iteration_, direction_);
    take_step();
}

Trial Descent::search_or_give_up(PetscReal guess) {
    const std::optional<Trial> trial = search(guess);
    if (!trial) watchdog_.give_up(direction_);
    return *trial;
}

const Sample& Descent::arrive(const Trial& trial) {
    const Sample& next = path_.arrive(trial);
    calibration().weigh_first_step(next.x, next.g);
    if (model_.traits().inner_product) measured_ = measure_fully(next);
    return next;
}

void Descent::advance(const Trial& trial, const char* note, std::span<PetscReal> further_sums) {
    path_.advance(further_sums);
    ++iteration_;
    record(trial, model_.traits().inner_product ? measured_ : estimate(trial), note);
}

void Descent::record(const Trial& trial, Stationarity stationarity, const char* note) {
    gradient_size_ = stationarity.size;
    progress_ = {.objective = here().f,
                 .residuals = {.stationarity = stationarity.size / stationarity.scale},
                 .step = trial.step,
                 .change = trial.length,
                 .note = note};
    watchdog_.note(iteration_, trial, stationarity.size);
}

/// The KKT test's figures, from what the step has found anyway. On a set, the projected step that
/// led here stands for the next one.
Descent::Stationarity Descent::estimate(const Trial& trial) const {
    const bool set = model_.traits().set;
    return {set ? trial.largest_move / trial.step : here().free_g_size,
            std::max({calibration().gradient_unit(), set ? here().g_size : here().free_g_size,
                      linear_term_size_})};
}

Descent::Stationarity Descent::measure_afresh() {
    const bool simple = !model_.traits().inner_product && !model_.traits().set;
    return simple ? estimate({}) : measure_fully(here());
}

Descent::Stationarity Descent::measure_fully(const Sample& sample) {
    if (sample.riesz_g) {
        model_.riesz_map(sample.g, sample.riesz_g);
        const PetscReal size = std::sqrt(std::abs(dot(sample.g, sample.riesz_g)));
        return {size, std::max(calibration().gradient_unit(), size)};
    }
    const PetscReal unit = calibration().gradient_unit(), length = calibration().common_length();
    // The projected gradient, for a step that is short enough to keep its direction.
    const PetscReal t =
        std::clamp(sample.x_size, 1e-2 * length, length) / std::max(sample.g_size, unit);
    if (model_.traits().set) {
        check(VecWAXPY(residual_, -t, sample.g, sample.x));
        model_.project(residual_);
        check(VecAXPBY(residual_, 1 / t, -1 / t, sample.x));
    } else {
        const Reading x(sample.x), g(sample.g), lower(model_.lower()), upper(model_.upper());
        const Writing r(residual_);
        for (std::size_t i = 0; i < r.size(); ++i)
            r[i] = x[i] == (g[i] > 0 ? lower[i] : upper[i]) ? 0 : g[i];
    }
    const PetscReal size = model_.dual_norm(residual_);
    return {size, std::max(unit, size)};
}

PetscReal Descent::cautious_step() const {
    const PetscReal distance = std::max(calibration().common_length(), 1e-3 * here().x_size);
    const PetscReal slope = model_.traits().set ? here().g_size : gradient_size_;
    return distance / std::max(slope, calibration().gradient_unit());
}

bool Descent::is_steep(PetscReal g_dot_p, PetscReal g_norm, PetscReal p_norm) const {
    return g_dot_p < 0 && std::isfinite(p_norm) &&
           -g_dot_p >= options_.min_cosine * g_norm * p_norm;
}

bool Descent::is_steep(Vec g, Vec p) const {
    std::array<PetscReal, 3> sums{};
    auto& [gp, gg, pp] = sums;
    const Reading gradient(g), direction(p);
    for (std::size_t i = 0; i < gradient.size(); ++i) {
        gp += gradient[i] * direction[i];
        gg += gradient[i] * gradient[i];
        pp += direction[i] * direction[i];
    }
    model_.team().reduce(sums);
    return !model_.team().rejected() && is_steep(gp, std::sqrt(gg), std::sqrt(pp));
}

void Descent::archive(Archive& archive) {
    path_.archive(archive);
    watchdog_.archive(archive);
    archive.number("steps_taken", iteration_);
    archive.number("stationarity_size", gradient_size_);
    archive.number("relative_stationarity", progress_.residuals.stationarity);
    archive.number("last_step", progress_.step);
    // A format for numbers need not hold infinity.
    PetscReal change = iteration_ > 0 ? progress_.change : 0;
    archive.number("last_change", change);
    if (iteration_ > 0) progress_.change = change;
    progress_.objective = here().f;
    archive_own(archive);
}

void refuse_other_directions(const Options& options, const char* method) {
    const char* option = options.direction ? "direction" : options.accelerate ? "accelerate" : "";
    if (*option == '\0') return;
    throw Error(
        format("the method %s cannot honour the option %s; gradient and "
               "projected_gradient can",
               method, option));
}

}  // namespace talweg::internal
