#include "tao/tao_progress.hpp"

#include <petsc/private/taoimpl.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <vector>

#include "petsc/nesting.hpp"

namespace talweg::tao {

using internal::flat;

namespace {

constexpr PetscReal no_side = 1e20;

/// This rank's entries, or `count` times the default for a null vector.
std::vector<PetscReal> entries_of(Vec v, PetscInt count, PetscReal otherwise = 0) {
    std::vector<PetscReal> copy(count, otherwise);
    if (!v) return copy;
    const PetscReal* entries = nullptr;
    check(VecGetArrayRead(v, &entries));
    std::copy_n(entries, count, copy.begin());
    check(VecRestoreArrayRead(v, &entries));
    return copy;
}

/// This rank's sums of squares.
struct Squares {
    PetscReal complementarity = 0;
    PetscReal violation = 0;

    void add(Vec values, Vec lower_sides, Vec upper_sides, Vec multipliers) {
        PetscInt count = 0;
        check(VecGetLocalSize(values, &count));
        const auto value = entries_of(values, count), multiplier = entries_of(multipliers, count);
        const auto lower = entries_of(lower_sides, count, -no_side);
        const auto upper = entries_of(upper_sides, count, no_side);
        for (PetscInt i = 0; i < count; ++i) {
            violation += std::pow(value[i] - std::clamp(value[i], lower[i], upper[i]), 2);
            if (lower[i] == upper[i]) continue;
            // A multiplier that points at a missing side counts in full.
            const PetscReal side = multiplier[i] > 0 ? upper[i] : lower[i];
            const PetscReal distance = std::abs(side) < no_side ? side - value[i] : 1;
            complementarity += std::pow(multiplier[i] * distance, 2);
        }
    }
};

}  // namespace

void TaoProgress::publish(const Iterate& iterate) {
    check(VecCopy(tao_->solution, tao_->stepdirection));
    problem_.point_to_tao(iterate.x, tao_->solution);
    check(VecAYPX(tao_->stepdirection, -1, tao_->solution));
    problem_.rows().publish_multipliers(iterate.y);
    tao_->niter = iterate.iteration;
    tao_->fc = iterate.objective;
    tao_->step = iterate.step;
    if (!problem_.is_complementarity()) return measure(iterate);
    // A minimum that is no zero must not pass TAO's test, so both are |Phi|.
    tao_->fc = tao_->residual = std::sqrt(2 * iterate.objective);
    tao_->cnorm = 0;
}

/// As in PDIPM, the residual joins stationarity and complementarity, in the Euclidean norm.
void TaoProgress::measure(const Iterate& iterate) {
    const Constraints& rows = problem_.problem().constraints;
    if (!z_) {
        y_ = new_vector(rows.lower);
        z_ = new_vector(iterate.x);
        residual_ = new_vector(iterate.x);
    }
    Squares squares;
    problem_.gradient(iterate.x, residual_);
    problem_.force_to_tao(residual_, tao_->gradient);
    if (y_) {
        check(iterate.y ? VecCopy(iterate.y, y_) : VecSet(y_, 0));
        const Owned<Vec> values = new_vector(y_);
        rows.value(iterate.x, values);
        squares.add(values, rows.lower, rows.upper, y_);
        rows.jacobian.update(iterate.x, rows.jacobian.matrix);
        check(MatMultTransposeAdd(rows.jacobian.matrix, y_, residual_, residual_));
    }
    if (const Bounds& bounds = problem_.problem().bounds; bounds.lower || bounds.upper) {
        if (iterate.z) {
            check(VecCopy(iterate.z, z_));
        } else {
            estimate_bound_multipliers(iterate.x);
        }
        squares.add(iterate.x, bounds.lower, bounds.upper, z_);
        check(VecAXPY(residual_, 1, z_));
    }

    PetscReal stationarity = 0;
    if (tao_->gradient_norm) {
        const Owned<Vec> residual = flat(new_vector(tao_->solution)), image = new_vector(residual);
        problem_.force_to_tao(residual_, residual);
        const internal::Nesting form(tao_->solution);
        check(MatMult(on_flat(tao_->gradient_norm, form, form), residual, image));
        check(VecDot(residual, image, &stationarity));
    } else {
        check(VecDot(residual_, residual_, &stationarity));
    }
    std::array sums{squares.complementarity, squares.violation};
    if (MPI_Allreduce(MPI_IN_PLACE, sums.data(), 2, MPIU_REAL, MPI_SUM, comm_of(tao_)) !=
        MPI_SUCCESS) {
        throw Error("a reduction failed");
    }
    tao_->residual = std::sqrt(stationarity + sums[0]);
    tao_->cnorm = std::sqrt(sums[1]);
}

/// The multipliers that turn the gradient into the projected one.
void TaoProgress::estimate_bound_multipliers(Vec x) {
    const Bounds& bounds = problem_.problem().bounds;
    const Owned<Vec> lower = bounds.lower ? flat(bounds.lower) : new_vector(x, PETSC_NINFINITY);
    const Owned<Vec> upper = bounds.upper ? flat(bounds.upper) : new_vector(x, PETSC_INFINITY);
    check(VecBoundGradientProjection(residual_, x, lower, upper, z_));
    check(VecAXPY(z_, -1, residual_));
}

Decision TaoProgress::report(const Iterate& iterate) {
    Tao tao = tao_;
    publish(iterate);
    check(TaoLogConvergenceHistory(tao, tao->fc, tao->residual, tao->cnorm, tao->ksp_its));
    problem_.routines().call("monitor", [&] {
        return TaoMonitor(tao, tao->niter, tao->fc, tao->residual, tao->cnorm, tao->step);
    });
    problem_.routines().call("convergence test",
                             [&] { return tao->ops->convergencetest(tao, tao->cnvP); });
    if (tao->reason != TAO_CONTINUE_ITERATING) return Decision::stop;
    if (tao->ops->update) {
        problem_.routines().call(
            "update", [&] { return tao->ops->update(tao, tao->niter, tao->user_update); });
        problem_.forget_values();
    }
    return Decision::proceed;
}

}  // namespace talweg::tao
