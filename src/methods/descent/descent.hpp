#pragma once

#include <span>

#include "line_search/step_length.hpp"
#include "methods/algorithm.hpp"
#include "methods/descent/watchdog.hpp"

namespace talweg::internal {

/// What the methods x+ = P(x + t p) share: the iterate, its stationarity, and when to give up.
class Descent : public Algorithm {
public:
    void start(Vec x, const WarmStart& warm_start) final;
    void step() final;
    [[nodiscard]] Progress progress() const final { return progress_; }
    [[nodiscard]] Point point() const final;
    void archive(Archive& archive) final;
    [[nodiscard]] bool monotone() const override { return steps_.monotone(); }

protected:
    Descent(const Context& context, const StepLength& steps, PetscInt patience);

    /// Sets up the method's own state at the first iterate, or where the gradient was corrected.
    virtual void begin() = 0;
    /// Chooses a direction and a step, and ends with `move`.
    virtual void take_step() = 0;
    virtual void archive_own(Archive& archive) = 0;

    [[nodiscard]] const Sample& here() const { return path_.here(); }
    [[nodiscard]] PetscInt iteration() const { return iteration_; }
    /// The stationarity of here(), before it is made relative.
    [[nodiscard]] PetscReal gradient_size() const { return gradient_size_; }
    /// The step along the steepest descent for when nothing is known of the curvature.
    [[nodiscard]] PetscReal cautious_step() const;
    /// The angle test -g.p >= theta |g| |p|, which NaN and p = 0 fail.
    [[nodiscard]] bool is_steep(PetscReal g_dot_p, PetscReal g_norm, PetscReal p_norm) const;
    [[nodiscard]] bool is_steep(Vec g, Vec p) const;

    /// The step of the step rule along the path as it is aimed.
    [[nodiscard]] std::optional<Trial> search(PetscReal guess,
                                              PetscReal flatness = wolfe_flatness) {
        return steps_.find(path_, iteration_, guess, flatness);
    }
    /// The same, but it ends the run if there is none.
    [[nodiscard]] Trial search_or_give_up(PetscReal guess);

    /// As those of Path, and they measure the new iterate. Only `arrive` may throw Stop.
    const Sample& arrive(const Trial& trial);
    void advance(const Trial& trial, const char* note, std::span<PetscReal> further_sums = {});
    void move(const Trial& trial, const char* note = "") {
        arrive(trial);
        advance(trial, note);
    }

    const Context& context_;
    const Options& options_;
    Model& model_;
    StepLength steps_;
    Path path_;
    Owned<Vec> direction_;

private:
    struct Stationarity {
        PetscReal size = 0;
        PetscReal scale = 1;
    };

    [[nodiscard]] Calibration& calibration() const { return context_.kkt.calibration(); }
    [[nodiscard]] Stationarity measure_afresh();
    [[nodiscard]] Stationarity measure_fully(const Sample& sample);
    [[nodiscard]] Stationarity estimate(const Trial& trial) const;
    void record(const Trial& trial, Stationarity stationarity, const char* note);

    Watchdog watchdog_;
    PetscReal linear_term_size_ = 0;
    Owned<Vec> residual_;
    Stationarity measured_;
    PetscReal gradient_size_ = 0;
    PetscInt iteration_ = 0;
    Progress progress_;
};

/// L-BFGS for bounds without an inner product.
std::unique_ptr<Algorithm> make_box_lbfgs(const Context& context, PetscInt memory);

/// Throws Error if the options ask a method with a direction of its own for another.
void refuse_other_directions(const Options& options, const char* method);

}  // namespace talweg::internal
