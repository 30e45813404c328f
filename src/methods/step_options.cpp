#include "methods/step_options.hpp"

#include <algorithm>

#include "line_search/step_length.hpp"
#include "methods/descent/descent.hpp"
#include "petsc/errors.hpp"

namespace talweg::internal {

void honour_only(const Options& options, const char* method,
                 std::initializer_list<StepRule> rules) {
    refuse_other_directions(options, method);
    const auto refuse = [&](bool given, const char* option, StepRule rule) {
        if (!given || std::ranges::find(rules, rule) != rules.end()) return;
        throw Error(format("the method %s cannot honour the option %s", method, option));
    };
    refuse(static_cast<bool>(options.line_search), "line_search", StepRule::automatic);
    refuse(static_cast<bool>(options.schedule), "schedule", StepRule::schedule);
    refuse(options.step.has_value(), "step", StepRule::fixed);
    refuse(options.step_rule != StepRule::automatic, "step_rule with this value",
           options.step_rule);
    // It throws for options that contradict each other.
    [[maybe_unused]] const StepLength consistent(options, StepLength::Kind::safe,
                                                 StepLength::Kind::safe);
}

}  // namespace talweg::internal
