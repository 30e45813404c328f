#pragma once

#include <array>
#include <span>
#include <talweg/options.hpp>

// The spellings of the enumerations, in the order of their values.

namespace talweg::internal {

using Names = std::span<const char* const>;

inline Names names_of(Method) {
    static constexpr std::array names{"auto",
                                      "gradient",
                                      "lbfgs",
                                      "newton",
                                      "projected_gradient",
                                      "projected_lbfgs",
                                      "frank_wolfe",
                                      "conditional_newton",
                                      "uzawa",
                                      "augmented_lagrangian",
                                      "barrier",
                                      "interior_point"};
    return names;
}

inline Names names_of(Status) {
    static constexpr std::array names{
        "optimal",    "acceptable",  "infeasible", "unbounded",        "iteration_limit",
        "time_limit", "interrupted", "stalled",    "evaluation_error", "linear_solver_failed"};
    return names;
}

inline Names names_of(LinearSolver) {
    static constexpr std::array names{"auto", "direct", "multigrid", "krylov"};
    return names;
}

inline Names names_of(HessianSource) {
    static constexpr std::array names{"auto", "exact", "differences", "limited_memory"};
    return names;
}

inline Names names_of(StepRule) {
    static constexpr std::array names{"auto", "fixed", "schedule", "optimal", "armijo", "wolfe"};
    return names;
}

inline Names names_of(Barrier) {
    static constexpr std::array names{"logarithmic", "inverse"};
    return names;
}

template <class Enumeration>
const char* name_of(Enumeration value) {
    const Names names = names_of(value);
    const auto index = static_cast<std::size_t>(value);
    return index < names.size() ? names[index] : "invalid";
}

}  // namespace talweg::internal
