#pragma once

#include <optional>
#include <talweg/options.hpp>

#include "model/archive.hpp"
#include "model/calibration.hpp"
#include "model/model.hpp"

namespace talweg::internal {

/// A primal-dual point in the user's units. A null y is zero; a null z is left to the test.
struct Point {
    Vec x = nullptr;
    Vec y = nullptr;
    Vec z = nullptr;
    /// Null unless the model's very latest evaluation was at x, and gave this and `objective`.
    Vec gradient = nullptr;
    PetscReal objective = 0;
};

/// The problem's functions at a point. The model's Jacobian must be that point's too.
struct Values {
    PetscReal objective = 0;
    Vec gradient = nullptr;
    Vec constraints = nullptr;
    /// The Lagrangian's Hessian or an estimate of it, null for zero. Without one, the test spends
    /// two gradients on the curvature.
    std::optional<Mat> hessian{};
    Vec curvature = nullptr;  ///< what those have told of |H||x|, if they were spent already
};

struct Measurement {
    PetscReal objective = 0;
    Residuals absolute{};
    Residuals relative{};
    /// A gradient whose norm is within the tolerance of this passes in every entry.
    PetscReal gradient_scale = 1;
    /// What the sum of multipliers times distances was divided by.
    PetscReal objective_scale = 1;
    /// The least that any one of those products was divided by.
    PetscReal product_scale = 1;
    /// The relative feasibility of this point alone, whatever the run has seen.
    PetscReal own_violation = 0;

    /// All NaN: for a point that cannot be evaluated.
    static Measurement unknown();
};

/// The one judge of optimality. docs/stopping.md states its formulas.
class KktTest {
public:
    KktTest(Model& model, const Options& options)
        : model_(model), options_(options), calibration_(model, options) {}

    /// It must have begun before anything is measured.
    [[nodiscard]] Calibration& calibration() { return calibration_; }
    [[nodiscard]] const Calibration& calibration() const { return calibration_; }
    [[nodiscard]] const Units& units() const { return calibration_.units(); }
    [[nodiscard]] Model& model() const { return model_; }
    [[nodiscard]] const Options& options() const { return options_; }

    /// The relative violation of the rows, for their values at x and the Jacobian there.
    [[nodiscard]] PetscReal violation(Vec x, Vec constraints);
    /// Whether they pass the test.
    [[nodiscard]] bool is_feasible(Vec x, Vec constraints);

    /// The residuals from values that a method has at hand. `stationarity`, if given, receives
    /// grad f + J^T y + z, and `z_out` the z that was used.
    Measurement measure(const Point& point, const Values& values, Vec stationarity = nullptr,
                        Vec z_out = nullptr);

    struct Verdict {
        std::optional<Status> status;  ///< optimal, acceptable or neither
        Measurement measurement;
    };
    enum class Purpose {
        proof,
        last_word,  ///< a point that misses the tolerance may be called acceptable
        report,     ///< only the residuals are wanted, so nothing is spent on the curvature
    };
    /// Evaluates the problem at the point, unless that would repeat the last call, and judges it.
    Verdict judge(const Point& point, Purpose purpose, Vec z_out = nullptr);

    /// Far out, large terms would excuse rows that conflict. So some point of the run must have
    /// been feasible without their help.
    [[nodiscard]] bool has_seen_feasible() const {
        return model_.traits().rows == 0 || least_violation_ <= options_.acceptable_tolerance;
    }

    void archive(Archive& archive) {
        archive.number("run/least_violation", least_violation_, PETSC_MAX_REAL);
        calibration_.archive(archive);
    }

private:
    class Tally;
    struct Columns;
    Owned<Vec> add_rows(Vec y, Vec constraints, Vec terms, PetscReal energy, Tally& tally) const;

    Measurement measure_frugally(const Point& point, Values values, Vec z_out);
    void weigh_columns(Vec x, const Values& values, PetscReal energy, Columns& columns);
    void add_bounds(const Point& point, const Columns& columns, Vec residual, Vec z_out,
                    Tally& tally) const;
    void add_set(Vec x, const Columns& columns, PetscReal objective_scale, Vec residual, Vec z_out,
                 Tally& tally) const;

    PetscReal violation_in_run(PetscReal own, Vec sizes, Vec constraints);
    void require_rest(const Tally& tally, Measurement& m) const;
    void apply_users_norm(Vec residual, Vec scales, Measurement& m) const;

    Model& model_;
    const Options& options_;
    Calibration calibration_;
    PetscReal least_violation_ = PETSC_MAX_REAL;
};

}  // namespace talweg::internal
