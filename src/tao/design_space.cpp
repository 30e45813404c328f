#include "tao/design_space.hpp"

#include "petsc/krylov.hpp"
#include "petsc/vectors.hpp"

namespace talweg::tao {

using namespace internal;

namespace {

StateProblem without_state_bounds(StateProblem description) {
    description.state_bounds = {};
    return description;
}

}  // namespace

DesignSpace::DesignSpace(const StateProblem& description)
    : lowest_state_(description.state_bounds.lower),
      highest_state_(description.state_bounds.upper),
      description_(without_state_bounds(description), Space::reduced),
      team_(comm_of(description.control)),
      objective_(description_, team_),
      gradient_(filled_like(description.control)),
      sensitivity_at_(copy_of(description.control)) {
    const auto by = [this](auto product) {
        return [=, this](Vec in, Vec out) {
            try {
                (objective_.*product)(sensitivity_at_, in, out);
            } catch (const PointRejected& rejection) {
                throw Stop(Status::evaluation_error, rejection.what());
            }
        };
    };
    sensitivity_ =
        shell_like(description.equation.control_jacobian.matrix,
                   by(&ReducedObjective::push_forward), by(&ReducedObjective::pull_back));
}

Problem DesignSpace::problem() {
    Problem problem{.bounds = description_.control_bounds};
    problem.objective.value = [this](Vec u) { return description_.objective.value({state(u), u}); };
    problem.objective.gradient = [this](Vec u, Vec g) { gradient(u, g); };
    if (!lowest_state_ && !highest_state_) return problem;
    problem.constraints = {
        .value = [this](Vec u, Vec y) { check(VecCopy(state(u), y)); },
        .jacobian = {sensitivity_, [this](Vec u, Mat) { check(VecCopy(u, sensitivity_at_)); }},
        .lower = lowest_state_,
        .upper = highest_state_};
    return problem;
}

void DesignSpace::gradient(Vec design, Vec gradient) {
    if (!gradient_at_ || !equal(design, gradient_at_)) {
        gradient_at_ = {};
        state(design);
        objective_.gradient(design, gradient_);
        gradient_at_ = copy_of(design);
    }
    check(VecCopy(gradient_, gradient));
}

void DesignSpace::forget_values() {
    gradient_at_ = {};
    objective_.forget();
}

}  // namespace talweg::tao
