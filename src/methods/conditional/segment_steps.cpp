#include "methods/conditional/segment_steps.hpp"

#include "line_search/searches.hpp"
#include "methods/descent/descent.hpp"
#include "petsc/errors.hpp"

namespace talweg::internal {

SegmentSteps::SegmentSteps(const Options& options, const char* method, StepLength::Kind usual) {
    refuse_other_directions(options, method);
    if (options.step_rule == StepRule::wolfe || options.step.value_or(1) > 1) {
        throw Error(
            format("the method %s cannot honour %s, which could leave the set", method,
                   options.step_rule == StepRule::wolfe ? "Wolfe steps" : "a step above 1"));
    }
    const bool classical = options.step_rule == StepRule::schedule && !options.schedule &&
                           !options.step && !options.line_search;
    if (!classical) rule_.emplace(options, usual, StepLength::Kind::fixed);
}

std::string SegmentSteps::description() const {
    return rule_ ? rule_->description() : "the steps 2/(k+2)";
}

std::optional<Trial> SegmentSteps::find(Path& path, Vec segment, PetscInt k,
                                        PetscReal guess) const {
    path.aim(segment, 1, Path::Shape::straight);
    if (!rule_) return take_as_given(path, 2 / (static_cast<PetscReal>(k) + 2));
    if (rule_->kind() == StepLength::Kind::optimal) return minimize_along(path, guess, 1);
    const std::optional<Trial> trial = rule_->find(path, k, 1);
    if (trial && trial->step > 1) {
        throw Error(format("%s gave the step %g, but a step above 1 could leave the set",
                           description().c_str(), trial->step));
    }
    return trial;
}

}  // namespace talweg::internal
