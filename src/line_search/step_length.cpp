#include "line_search/step_length.hpp"

#include <algorithm>
#include <cmath>

#include "petsc/errors.hpp"

namespace talweg::internal {

namespace {

using Kind = StepLength::Kind;

Kind choose(const Options& options, Kind usual, Kind unset_fixed) {
    const StepRule rule = options.step_rule;
    if (options.line_search) {
        if (rule == StepRule::automatic && !options.schedule && !options.step) return Kind::users;
        throw Error("options.line_search sets the step: leave step_rule, step and schedule unset");
    }
    if (options.schedule) {
        const bool agrees = rule == StepRule::automatic || rule == StepRule::schedule;
        if (agrees && !options.step) return Kind::schedule;
        throw Error("options.schedule sets the step: give no step and no other step_rule");
    }
    switch (rule) {
        case StepRule::schedule:
            throw Error("the step_rule is schedule, but options.schedule is missing");
        case StepRule::fixed:
            return options.step ? Kind::fixed : unset_fixed;
        case StepRule::optimal:
            return Kind::optimal;
        case StepRule::armijo:
            return Kind::armijo;
        case StepRule::wolfe:
            return Kind::wolfe;
        case StepRule::automatic:
            break;
    }
    return options.step ? Kind::fixed : usual;
}

/// A failure on any rank ends the run at the next reduction, so until then the step is just 1.
template <class Function>
PetscReal ask(Team& team, const char* callback, std::initializer_list<Vec> inputs,
              Function&& function) {
    PetscReal step = 1;
    team.guard(callback, inputs, [&] {
        const PetscReal t = function();
        if (!(t >= 0) || std::isinf(t)) throw Error(format("it gave the step %g", t));
        step = t;
    });
    return step;
}

}  // namespace

StepLength::StepLength(const Options& options, Kind usual, Kind unset_fixed)
    : options_(options), kind_(choose(options, usual, unset_fixed)) {}

std::string StepLength::description() const {
    switch (kind_) {
        case Kind::fixed:
            return format("the fixed step %g", options_.step.value_or(1));
        case Kind::schedule:
            return "the schedule of steps";
        case Kind::users:
            return "the user's line search";
        case Kind::safe:
            return "a safe fixed step";
        case Kind::backtracking:
            return "spectral steps";
        case Kind::armijo:
            return "Armijo steps";
        case Kind::optimal:
            return "optimal steps";
        case Kind::wolfe:
            break;
    }
    return "Wolfe steps";
}

std::optional<Trial> StepLength::find(Path& path, PetscInt k, PetscReal guess,
                                      PetscReal flatness) const {
    Team& team = path.model().team();
    const Sample& here = path.here();
    const PetscReal first = options_.step.value_or(guess);
    const PetscReal sigma = options_.armijo_slope;
    switch (kind_) {
        case Kind::fixed:
            return take_as_given(path, first);
        case Kind::schedule: {
            const PetscReal t = ask(team, "schedule", {}, [&] { return options_.schedule(k); });
            return take_as_given(path, team.min(t));
        }
        case Kind::users: {
            const PetscReal t = team.min(ask(team, "line_search", {here.x, here.g}, [&] {
                return options_.line_search(here.x, here.g, path.direction());
            }));
            if (team.rejected()) path.model().fail_at("in the line search");
            return take_as_given(path, t);
        }
        case Kind::safe:
            return armijo(path, guess, options_.armijo_shrink, std::max<PetscReal>(sigma, 0.5));
        case Kind::backtracking:
            return backtrack(path, first, sigma);
        case Kind::armijo:
            return armijo(path, first, options_.armijo_shrink, sigma);
        case Kind::optimal:
            return minimize_along(path, first);
        case Kind::wolfe:
            break;
    }
    return wolfe(path, first, sigma, flatness);
}

}  // namespace talweg::internal
