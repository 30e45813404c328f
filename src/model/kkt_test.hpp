#pragma once

#include <optional>
#include <talweg/options.hpp>

#include "model/model.hpp"
#include "petsc/matrices.hpp"

namespace talweg::internal {

/// A primal-dual point in the user's units. A null y is zero; a null z is left to the test.
struct Point {
    Vec x = nullptr;
    Vec y = nullptr;
    Vec z = nullptr;
};

/// The problem's functions at a point. The model's Jacobian must be that point's too.
struct Values {
    PetscReal objective = 0;
    Vec gradient = nullptr;
    Vec constraints = nullptr;
};

/// The least sizes against which residuals are measured. They are 1 unless the objective itself is
/// small, as an integral over a fine mesh is; then an absolute test would stop too early.
struct Units {
    PetscReal gradient = 1;
    PetscReal objective = 1;
    PetscReal start_gradient = 1;  ///< not capped at 1
};

struct Measurement {
    PetscReal objective = 0;
    Residuals absolute;
    Residuals relative;
    /// What stationarity and complementarity were divided by.
    PetscReal gradient_scale = 1;
    PetscReal objective_scale = 1;

    /// |x.(grad f + J^T y + z)| over the objective's scale: the share of an LP's or QP's duality
    /// gap that complementarity leaves out. Large variables make it count.
    PetscReal imbalance = 0;

    /// The largest violation, relative to a row's terms however large those are.
    PetscReal violation_in_terms = 0;

    /// Whether the objective would still change by much if x went as far again.
    [[nodiscard]] bool running_off() const { return imbalance > 1e-2; }
    /// All NaN: for a point that cannot be evaluated.
    static Measurement unknown();
};

/// The least size that a row's violation of `side` is relative to: 1, unless the row is tiny, which
/// must not make it easier to satisfy.
PetscReal unit_of_row(PetscReal largest_coefficient, PetscReal side, bool linear);

/// The one judge of optimality. docs/stopping.md states its formulas.
class KktTest {
public:
    KktTest(Model& model, const Options& options) : model_(model), options_(options) {}

    /// Finds the units from the gradient at x, and where that is small from one point near x too,
    /// so that a start at the optimum does not ask for the impossible.
    void calibrate(Vec x);
    [[nodiscard]] Units& units() { return units_; }

    /// The largest side of any bound or row, and at least 1. Collective.
    PetscReal data_size();
    /// The largest coefficient of each row, as of the latest `measure`; 0 where it is unknown.
    [[nodiscard]] Vec row_sizes() const { return row_sizes_; }

    /// The residuals from values that a method has at hand. `stationarity`, if given, receives
    /// grad f + J^T y + z, and `z_out` the z that was used.
    Measurement measure(const Point& point, const Values& values, Vec stationarity = nullptr,
                        Vec z_out = nullptr);

    struct Verdict {
        std::optional<Status> status;  ///< optimal, acceptable or neither
        Measurement measurement;
    };
    /// Evaluates the problem afresh at the point, and judges it. With `last_word`, a point that
    /// misses the tolerance may be called acceptable.
    Verdict judge(const Point& point, bool last_word, Vec z_out = nullptr);

private:
    struct Parts;
    void measure_rows(const Point& point, Vec constraints, Parts& parts);
    void measure_bounds(const Point& point, Vec residual, Vec z_out, Parts& parts) const;
    void measure_stationarity(const Point& point, Vec gradient, Vec residual, Parts& parts) const;
    void measure_set(Vec x, Vec residual, Vec z_out, Measurement& measurement);
    PetscReal gradient_noise(Vec x, Vec gradient);

    Model& model_;
    const Options& options_;
    Units units_;
    PetscReal data_size_ = 0;
    Owned<Vec> row_sizes_, row_terms_;
    MatrixWatch jacobian_watch_;
};

}  // namespace talweg::internal
