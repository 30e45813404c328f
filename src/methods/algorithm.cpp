#include "methods/algorithm.hpp"

namespace talweg::internal {

NewtonSystem& Context::newton_system() const {
    if (!kept_system) kept_system = make_newton_system({model, options, linear_work, warnings});
    return *kept_system;
}

Options Context::inner_options() const {
    return {.method = options.inner_method,
            .tolerance = options.tolerance,
            .max_seconds = team().seconds_left(),
            .catch_signals = options.catch_signals,
            .linear_solver = options.linear_solver,
            .hessian = options.hessian,
            .prefix = options.prefix + "inner_",
            .read_flags = options.read_flags};
}

}  // namespace talweg::internal
