#pragma once

#include <exception>
#include <talweg/solver.hpp>
#include <utility>

#include "methods/algorithm.hpp"
#include "petsc/errors.hpp"

// What the methods share that solve a simpler problem in every iteration.

namespace talweg::internal {

/// The method for a subproblem within the model's bounds or set, unless the user has named one.
/// Unlike the interior-point method, these profit from a start near the answer.
void choose_inner_method(Options& inner, const Problem& subproblem);

/// Carries a Stop out of a nested solver's callback, where it would count as a failed evaluation.
class StopRelay {
public:
    template <class Function>
    void call(Function&& function) {
        if (stop_) std::rethrow_exception(stop_);
        try {
            function();
        } catch (const Stop&) {
            stop_ = std::current_exception();
            throw;
        }
    }

    /// For after the nested solve.
    void throw_if_stopped() {
        if (stop_) std::rethrow_exception(std::exchange(stop_, nullptr));
    }

private:
    std::exception_ptr stop_;
};

/// The context's options for a nested solver, with the user's hook for its KSP.
Options nested_options(const Context& context);

/// Adds a nested solve's work and warnings to the run's. Throws Stop if it ended for a reason that
/// ends the run too: the time limit, a signal or a failed callback.
void pass_on(const Result& inner, const Context& context);

}  // namespace talweg::internal
