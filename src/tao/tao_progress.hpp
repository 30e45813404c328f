#pragma once

#include <talweg/options.hpp>

#include "tao/tao_problem.hpp"

namespace talweg::tao {

/// Shows Talweg's iterates to TAO, whose monitors and convergence test then work as with any
/// solver.
class TaoProgress {
public:
    TaoProgress(Tao tao, TaoProblem& problem) : tao_(tao), problem_(problem) {}

    /// Sets TAO's solution, gradient, multipliers, objective and norms.
    void publish(const Iterate& iterate);
    /// Publishes, runs the monitors, and asks the convergence test.
    Decision report(const Iterate& iterate);

    /// Of the latest iterate. y is null without constraints.
    [[nodiscard]] Vec y() const { return y_; }
    [[nodiscard]] Vec z() const { return z_; }

private:
    void measure(const Iterate& iterate);
    void estimate_bound_multipliers(Vec x);

    Tao tao_;
    TaoProblem& problem_;
    Owned<Vec> y_, z_, residual_;
};

}  // namespace talweg::tao
