// Newton's method x+ = x - F(x) / F'(x) in one variable. To minimize f, F is f'.

#include <cmath>
#include <limits>
#include <optional>

#include "methods/roots/root_options.hpp"

namespace talweg {

namespace {

using internal::format;

PetscReal evaluate(const ScalarFunction& function, PetscReal x) {
    try {
        return function(x);
    } catch (const PointRejected&) {
        return std::numeric_limits<PetscReal>::quiet_NaN();
    }
}

class ScalarNewton {
public:
    /// Without an objective it seeks any root.
    ScalarNewton(const ScalarFunction* objective, const ScalarFunction& value,
                 const ScalarFunction& derivative, const RootOptions& options)
        : objective_(objective), value_(value), derivative_(derivative), options_(options) {
        internal::validate(options);
        if (!value || !derivative || (objective && !*objective)) {
            throw Error("the function or one of its derivatives is missing");
        }
    }

    ScalarResult run(PetscReal start) {
        if (!std::isfinite(start)) throw Error("the start is not a finite number");
        here_ = sample(start);
        if (!here_.valid()) return end(false, "the function has no value at the start");
        const internal::RootTest test(options_, std::abs(here_.F));
        for (int nudges = 0;; ++iterations_) {
            const PetscReal slope = evaluate(derivative_, here_.x);
            const PetscReal step = -here_.F / (objective_ ? std::abs(slope) : slope);
            const bool usable = std::isfinite(slope) && std::isfinite(step);
            const bool at_root =
                test.is_near(std::abs(here_.F), std::abs(step), std::abs(here_.x)) &&
                test.passes(here_.F, change_over(test.share() * test.size_of(here_.x, start)));
            if (at_root && !(objective_ && slope < 0)) return end(true, "the tolerance is met");
            if (iterations_ == options_.max_iterations) {
                return end(false, "reached the limit of iterations");
            }
            if (objective_ && here_.merit < -1e20 && std::abs(here_.x) > 1e20) {
                return end(false, "the iterates diverge: the function may be unbounded below");
            }

            std::optional<Sample> next;
            if (usable && !at_root) {
                next = search(step, options_.line_search);
            } else if (objective_) {
                // At a maximum, or without curvature, only the way downhill is known.
                next = search(std::copysign(size(), -here_.F), true);
            } else if (++nudges <= 3) {
                next = search(1e-3 * size(), false);
            } else {
                return end(false, format("the derivative is %g near x = %g, so there is no Newton "
                                         "step",
                                         slope, here_.x));
            }
            if (!next) return end(false, why_stuck());
            here_ = *next;
        }
    }

private:
    struct Sample {
        PetscReal x = 0;
        PetscReal F = 0;
        PetscReal merit = 0;  ///< f, or |F|

        [[nodiscard]] bool valid() const { return std::isfinite(F) && std::isfinite(merit); }
    };

    [[nodiscard]] PetscReal size() const { return std::max<PetscReal>(std::abs(here_.x), 1); }

    [[nodiscard]] Sample sample(PetscReal x) const {
        const PetscReal F = evaluate(value_, x);
        return {x, F, objective_ ? evaluate(*objective_, x) : std::abs(F)};
    }

    /// The larger change of F over a move to either side.
    [[nodiscard]] PetscReal change_over(PetscReal move) const {
        PetscReal change = 0;
        for (const PetscReal x : {here_.x - move, here_.x + move}) {
            const PetscReal F = evaluate(value_, x);
            if (std::isfinite(F)) change = std::max(change, std::abs(F - here_.F));
        }
        return change;
    }

    /// Halves the step until there is a value, and if asked a better one.
    [[nodiscard]] std::optional<Sample> search(PetscReal step, bool must_improve) const {
        for (PetscReal t = 1; here_.x + t * step != here_.x; t /= 2) {
            const Sample next = sample(here_.x + t * step);
            if (!next.valid()) continue;
            const PetscReal predicted = t * (objective_ ? -here_.F * step : here_.merit);
            const PetscReal gain = here_.merit - next.merit;
            // Near a minimum f drowns in rounding, and its slope decides.
            const bool drowned = objective_ && std::abs(gain) <= 1e-14 * std::abs(here_.merit);
            const bool better =
                drowned ? std::abs(next.F) < std::abs(here_.F) : gain > 1e-4 * predicted;
            if (better || !must_improve) return next;
        }
        return std::nullopt;
    }

    [[nodiscard]] std::string why_stuck() const {
        return format(objective_ ? "no step lowers f from x = %g: are its derivatives right?"
                                 : "no step lowers |F| from x = %g: there is no root nearby, or "
                                   "the derivative is wrong",
                      here_.x);
    }

    [[nodiscard]] ScalarResult end(bool converged, std::string message) const {
        return {{converged, std::move(message), std::abs(here_.F), iterations_}, here_.x};
    }

    const ScalarFunction* objective_;
    const ScalarFunction& value_;
    const ScalarFunction& derivative_;
    const RootOptions& options_;
    Sample here_;
    PetscInt iterations_ = 0;
};

}  // namespace

ScalarResult find_root(const ScalarFunction& value, const ScalarFunction& derivative,
                       PetscReal start, const RootOptions& options) {
    return ScalarNewton(nullptr, value, derivative, options).run(start);
}

ScalarResult minimize_scalar(const ScalarFunction& value, const ScalarFunction& derivative,
                             const ScalarFunction& second_derivative, PetscReal start,
                             const RootOptions& options) {
    return ScalarNewton(&value, derivative, second_derivative, options).run(start);
}

}  // namespace talweg
