#pragma once

#include <algorithm>

#include "methods/algorithm.hpp"
#include "methods/interior_point/sides.hpp"
#include "petsc/vectors.hpp"

namespace talweg::internal {

/// The unknowns of the primal-dual equations, or a step in them:
///
///     grad f + J^T y + sum of sign * multiplier over the variables' sides = 0
///     c = b on equalities;    y = sum of sign * multiplier over a row's sides on inequalities
///     sign (bound - v) = gap,    gap * multiplier = target    on every side
struct PrimalDual {
    PrimalDual(const Model& model, const Sides& sides)
        : x(model.new_variables()),
          y(model.new_rows()),
          gaps(sides.size()),
          multipliers(sides.size()) {}

    Owned<Vec> x, y;
    Reals gaps, multipliers;
};

/// By how much the linear ones among those equations fail.
struct Defects {
    explicit Defects(const Sides& sides)
        : equalities(sides.equalities().size()), gaps(sides.size()) {}

    Reals equalities;  ///< b - c
    Reals gaps;        ///< sign (bound - v) - gap
};

struct StepLengths {
    PetscReal primal = 1;
    PetscReal dual = 1;

    /// The shorter of the two, and at most 1.
    [[nodiscard]] PetscReal shorter() const { return std::min({primal, dual, PetscReal(1)}); }
};

/// Whether a warm start has multipliers for all that the problem has. Fewer are a mere guess.
inline bool is_warm(const WarmStart& start, const Model& model) {
    const Traits& traits = model.traits();
    return (start.y || start.z) && (start.y || traits.rows == 0) && (start.z || !traits.bounds);
}

/// Max norms of the residuals of those equations in the scaled problem.
struct ScaledErrors {
    PetscReal stationarity = 0;
    PetscReal feasibility = 0;
    PetscReal complementarity = 0;
    PetscReal multiplier_size = 1;  ///< at least 1, and more where the multipliers are large

    [[nodiscard]] PetscReal sum() const { return stationarity + feasibility + complementarity; }
};

/// An iterate of an interior-point method, with what is known about it.
class InteriorState {
public:
    explicit InteriorState(const Context& context);

    /// Evaluates f, its gradient and c at the iterate. `where` ends the message if that fails.
    void evaluate_functions(const char* where);
    /// Sets `defects` from a point and the values of its rows.
    void find_defects(Vec x, Vec rows, const Reals& gaps, Defects& out) const;
    /// Derives y, z, the defects and the residuals from the iterate and the function values.
    void assess();
    /// Sets a point's y on the inequalities from its multipliers.
    void sum_row_multipliers(PrimalDual& point) const;
    /// With mu as every side's target.
    [[nodiscard]] ScaledErrors scaled_errors(PetscReal mu) const;
    /// The mean product of gap and multiplier that a relative complementarity of 1 stands for.
    [[nodiscard]] PetscReal product_scale() const;

    /// The scaled residual of stationarity, relative to the gradient if that is larger than 1.
    [[nodiscard]] PetscReal imbalance() const;

    /// The mean of gap * multiplier, after a step if one is given. Zero without sides.
    [[nodiscard]] PetscReal mean_complementarity() const;
    [[nodiscard]] PetscReal mean_complementarity(const PrimalDual& step, StepLengths lengths) const;
    /// The longest steps, up to `most`, that keep gaps and multipliers nonnegative.
    [[nodiscard]] StepLengths steps_to_boundary(const PrimalDual& step, PetscReal most = 1) const;
    /// Calls visit(k, the length in the user's units that is 1 in the scaled problem) for each
    /// side.
    template <class Visit>
    void each_unit(Visit&& visit) const {
        const Reading variables(scaling.variables), rows(scaling.rows);
        sides.of_variables([&](std::size_t k, PetscInt i, PetscReal) { visit(k, variables[i]); });
        sides.of_rows([&](std::size_t k, PetscInt j, PetscReal) { visit(k, 1 / rows[j]); });
    }

    /// Sets the gaps to the distances of x and c from their sides, whatever their sign.
    void measure_gaps();
    /// Takes y and the multipliers from a warm start; those that it lacks become zero.
    void take_multipliers(const WarmStart& warm_start);
    /// Takes a warm start's multipliers, and raises them and the gaps off the boundary by about as
    /// much as that start misses this problem. Requires the function values.
    void back_off_from(const WarmStart& warm_start, PetscReal tolerance);

    void archive(Archive& archive);
    [[nodiscard]] Point point() const { return {now.x, now.y, z}; }

    Model& model;
    KktTest& kkt;
    Sides sides;
    Scaling scaling;
    PrimalDual now;

    /// The relative violation by which each side of a row is moved outward. That gives the feasible
    /// set an interior even where rows pinch it. Bounds stay exact: callbacks may rely on them.
    PetscReal widening = 0;

    PetscReal objective = 0;
    Owned<Vec> gradient, c;
    Mat hessian = nullptr;  ///< or what the method has in its place

    Owned<Vec> z;             ///< null without bounds
    Owned<Vec> stationarity;  ///< grad f + J^T y + z
    Defects defects;
    Measurement measurement;

private:
    /// Raises gaps and multipliers, the smaller of each pair first, until no product is below mu.
    void lift_to(PetscReal mu);

    void widen_rows();
};

}  // namespace talweg::internal
