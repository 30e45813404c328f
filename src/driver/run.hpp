#pragma once

#include <chrono>
#include <optional>

#include "driver/best_point.hpp"
#include "driver/log.hpp"
#include "methods/algorithm.hpp"
#include "petsc/errors.hpp"

namespace talweg::internal {

/// One solve: the loop that all methods share.
class Run {
public:
    using Clock = std::chrono::steady_clock;

    Run(const Context& context, Method method, Clock::time_point started);

    /// Leaves the answer in x.
    Result execute(Vec x, const WarmStart& warm_start);

private:
    void start(Vec x, const WarmStart& warm_start);
    /// Returns at an optimal point, and throws Stop for any other end.
    void iterate();
    Decision announce(const Progress& progress);
    bool is_optimal(const Progress& progress);
    void enforce_limits(const Progress& progress, Decision decision) const;
    void settle_for_less(const Stop& stop, Vec x);
    void adopt(const Point& point, const Measurement& measurement, Vec x);
    void finish(Vec x);

    [[nodiscard]] PetscReal seconds() const;
    [[nodiscard]] PetscReal as_shown(PetscReal objective) const;

    const Context& context_;
    const Options& options_;
    Team& team_;
    Clock::time_point started_;
    std::unique_ptr<Algorithm> algorithm_;
    bool has_iterate_ = false;
    BestPoint best_;
    Log log_;
    std::optional<Measurement> proof_;
    Result result_;
};

}  // namespace talweg::internal
