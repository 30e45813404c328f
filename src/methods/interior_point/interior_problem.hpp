#pragma once

#include "methods/algorithm.hpp"
#include "methods/interior_point/iterate.hpp"

namespace talweg::internal::interior {

/// Max norms of the residuals of the primal-dual equations in the scaled problem.
struct ScaledErrors {
    PetscReal stationarity = 0;
    PetscReal feasibility = 0;
    PetscReal complementarity = 0;
    PetscReal multiplier_size = 1;  ///< at least 1, and more where the multipliers are large

    [[nodiscard]] PetscReal sum() const { return stationarity + feasibility + complementarity; }
};

/// The problem as the interior-point method sees it: scaled, and with a list of sides. It holds no
/// iterate, and only the method itself may change it.
class InteriorProblem {
public:
    explicit InteriorProblem(const Context& context)
        : model(context.model), kkt(context.kkt), options(context.options), sides(model) {}

    [[nodiscard]] Team& team() const { return model.team(); }
    [[nodiscard]] const Units& units() const { return kkt.units(); }
    [[nodiscard]] PrimalDual zeros() const;
    /// At a copy of x within the bounds, with nothing evaluated.
    [[nodiscard]] Iterate iterate_at(Vec x) const;

    /// Evaluates f, its gradient and c. `where` ends the message if that fails.
    void evaluate(TrialPoint& at, const char* where) const;
    /// Derives y, z, the residuals and the defects from the unknowns and the function values.
    void assess(Iterate& at) const;
    /// Sets y on the inequalities from the multipliers.
    void sum_row_multipliers(PrimalDual& at) const;
    /// Takes the multipliers from y and z; those that a null one would give become zero.
    void take_multipliers(PrimalDual& at, Vec y, Vec z) const;

    /// How far x and these values of the rows are inside their sides, whatever the sign.
    [[nodiscard]] Reals distances(const TrialPoint& at, Vec rows) const;
    [[nodiscard]] Defects defects(const TrialPoint& at, Vec rows) const;

    /// With mu as every side's target.
    [[nodiscard]] ScaledErrors scaled_errors(const Iterate& at, PetscReal mu = 0) const;
    /// The scaled residual of stationarity, relative to the gradient if that is larger than 1.
    [[nodiscard]] PetscReal imbalance(const Iterate& at) const;
    /// The mean product of gap and multiplier that a relative complementarity of 1 stands for.
    [[nodiscard]] PetscReal product_scale(const Measurement& at) const;
    /// The mean of gap * multiplier, after a step if one is given. Zero without sides.
    [[nodiscard]] PetscReal mean_product(const PrimalDual& at) const;
    [[nodiscard]] PetscReal mean_product(const PrimalDual& at, const PrimalDual& step,
                                         StepLengths lengths) const;

    /// Calls visit(k, the length in the user's units that is 1 in the scaled problem) for each
    /// side.
    template <class Visit>
    void each_unit(Visit&& visit) const {
        const Reading variables(scaling.variables), rows(scaling.rows);
        sides.of_variables([&](std::size_t k, PetscInt i, PetscReal) { visit(k, variables[i]); });
        sides.of_rows([&](std::size_t k, PetscInt j, PetscReal) { visit(k, 1 / rows[j]); });
    }

    /// The scaling, and the unknowns of an iterate.
    void archive(Archive& archive, Iterate& at);
    void archive_sides(Archive& archive, const std::string& name, Reals& list) const;

    Model& model;
    KktTest& kkt;
    const Options& options;
    const Sides sides;
    Scaling scaling;
    Mat hessian = nullptr;     ///< or what the method has in its place
    PetscReal compliance = 0;  ///< of the equalities: see filter/yielding.hpp
};

}  // namespace talweg::internal::interior
