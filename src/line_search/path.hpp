#pragma once

#include <limits>
#include <span>
#include <vector>

#include "line_search/sample.hpp"
#include "model/kkt_test.hpp"

namespace talweg::internal {

/// What a step along a Path does. s is the move, and y the change of the gradient.
struct Trial {
    PetscReal step = 0;
    /// f(x + s) - f(x). Infinite where the objective has no value.
    PetscReal change = std::numeric_limits<PetscReal>::infinity();
    /// False where there is no value or the gradient was spared. The fields below are then unset.
    bool complete = false;
    /// `change` is the mean of the slopes at both ends, since rounding hides it in the values.
    bool by_slopes = false;
    PetscReal predicted = 0;     ///< g.s
    PetscReal curvature = 0;     ///< s.y
    PetscReal length = 0;        ///< |s|
    PetscReal largest_move = 0;  ///< its max norm, on a set
    PetscReal y_dot_y = 0;       ///< over the variables that moved
    /// s.D^-1 s, and y.D y over the same variables, for the diagonal of Path::measure_by.
    PetscReal scaled_s = 0, scaled_y = 0;

    [[nodiscard]] PetscReal first_slope() const { return predicted / step; }
    [[nodiscard]] PetscReal last_slope() const { return (predicted + curvature) / step; }
    [[nodiscard]] bool stands_still() const { return complete && length == 0; }
    /// Armijo's condition: f falls by this share of the prediction.
    [[nodiscard]] bool gains(PetscReal share) const {
        return complete && predicted < 0 && change <= share * predicted;
    }
};

/// The current point of a descent method, and the curve x(t) = P(x + t p) that leaves it.
///
///     path.aim(p);
///     const std::optional<Trial> trial = armijo(path, 1, 0.5, 1e-4);
///     if (!trial) path.give_up();
///     path.move(*trial);
///
/// A trial costs one evaluation and two reductions; for a quadratic, one product and one
/// reduction. Nothing allocates after construction, and only `advance` changes here().
class Path {
public:
    /// A cuttable path is projected on a box, and heeds `cut_across`.
    enum class Shape { projected, cuttable, straight };

    Path(Model& model, KktTest& kkt);

    /// Starts from a copy of x, projected if the problem can project. Throws Stop where the
    /// objective has no value there.
    void start(Vec x);
    [[nodiscard]] const Sample& here() const { return here_; }
    [[nodiscard]] const KktTest& kkt() const { return kkt_; }
    [[nodiscard]] Model& model() const { return model_; }
    /// Gives both samples a `riesz_g`.
    void keep_riesz_gradients();
    /// Makes trials measure their steps by this positive diagonal too, within their reduction.
    void measure_by(Vec diagonal) { data_.diagonal = diagonal; }
    /// Whether here() holds what the callbacks gave when they were last called.
    [[nodiscard]] bool is_latest_evaluation() const { return here_.calls == calls(); }

    /// The direction is `scale` p; it must stay unchanged until the move. A straight path ignores
    /// the bounds and the set.
    void aim(Vec p, PetscReal scale = 1, Shape shape = Shape::projected);
    void reshape(Shape shape) { aim(direction_, scale_, shape); }
    [[nodiscard]] Vec direction() const { return direction_; }
    /// Whether a projection can bend it.
    [[nodiscard]] bool bent() const { return bent_; }
    /// Whether f is a parabola along it.
    [[nodiscard]] bool parabolic() const { return !bent_ && model_.quadratic(); }

    /// Replaces a cuttable path up to x(t) by the straight line to it, until the next `aim`.
    void cut_across(PetscReal t);

    /// out = x(t).
    void place(PetscReal t, Vec out) const;
    /// With `spare_gradient`, a point where f clearly rises costs a value only.
    Trial at(PetscReal t, bool spare_gradient = false);
    /// Requires parabolic(). One product and one reduction, after which at(t) and the move need no
    /// product. Returns the t that minimizes f: infinite if none does, and 0 if p does not descend.
    PetscReal fit_parabola();
    /// For a quadratic: the lowest point between x and the latest trial, which went too far.
    Trial retreat(const Trial& latest);

    /// Goes to the latest trial, or after fit_parabola to any.
    void move(const Trial& trial) {
        arrive(trial);
        advance();
    }
    /// The two halves of `move`. Between them x and g of the new point can be read, and this
    /// rank's shares of further sums can join the reduction that `advance` may need.
    const Sample& arrive(const Trial& trial);
    void advance(std::span<PetscReal> further_sums = {});
    /// Makes room for that many further sums.
    void reserve(std::size_t further_sums);

    /// Gradients that are updated along parabolas drift. From now on they are evaluated, starting
    /// with that of here(). Returns whether that one had been an update.
    bool distrust_updates();
    /// Changes of f up to this size may be errors of its evaluation.
    [[nodiscard]] PetscReal noise() const;
    /// Throws the Stop for a search that found no step.
    [[noreturn]] void give_up() const;
    /// Throws Stop (unbounded) if f is proved to fall for ever along `scale` p.
    void stop_if_ray(Vec p, PetscReal scale = 1) const;
    /// The same along the direction that it is aimed at.
    void stop_if_ray() const { stop_if_ray(direction_, scale_); }

    /// For Algorithm::archive.
    void archive(auto& archive) {
        archive.variables("x", here_.x);
        archive.variables("gradient", here_.g);
        archive.variables("riesz_gradient", here_.riesz_g);
        archive.number("objective", here_.f);
        archive.number("x_size", here_.x_size);
        archive.number("gradient_size", here_.g_size);
        archive.number("free_gradient_size", here_.free_g_size);
        archive.number("lowest_objective", lowest_);
        archive.number("gradient_updated", updated_);
        archive.number("evaluate_always", evaluate_always_);
    }

private:
    /// What next_ holds: a trial; A p in its g; the far end of a chord; or a point that awaits the
    /// reduction of its comparison.
    enum class Next { trial, product, chord, unreduced };

    [[nodiscard]] PetscInt calls() const;
    [[nodiscard]] bool evaluate_next(bool spare_gradient);
    void multiply(Vec v);
    void compare_locally(bool add_linear);
    void reduce_comparison(std::span<PetscReal> further_sums = {});
    void weigh(Trial& trial) const;

    Model& model_;
    KktTest& kkt_;
    ComparisonData data_;
    Owned<Vec> no_linear_term_;
    Sample here_, next_;
    PetscReal lowest_ = 0;
    bool updated_ = false;  ///< here_.g was not evaluated
    bool evaluate_always_ = false;

    Vec direction_ = nullptr;
    PetscReal scale_ = 1;
    bool bent_ = false;
    bool cuttable_ = false;
    PetscReal cut_ = 0;     ///< where the straight line of cut_across ends
    bool blocked_ = false;  ///< the latest trial that moved had no value
    Next holds_ = Next::trial;
    Trial unit_;  ///< the step that the parabola or the chord is known by
    Comparison comparison_;
    std::vector<PetscReal> sums_;
};

}  // namespace talweg::internal
