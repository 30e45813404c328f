#include "tao/tao_state_design.hpp"

#include <petsc/private/taoimpl.h>

#include <algorithm>
#include <array>

#include "model/model.hpp"
#include "petsc/nesting.hpp"
#include "petsc/vectors.hpp"
#include "tao/tao_rows.hpp"

namespace talweg::tao {

using namespace internal;

namespace {

bool has_bounds(Vec sides) {
    return sides && Team(comm_of(sides)).any(std::ranges::any_of(Reading(sides), is_bound));
}

}  // namespace

TaoStateDesign::Share::Share(Vec whole, IS indices) {
    PetscInt size = 0;
    check(ISGetLocalSize(indices, &size));
    layout = internal::new_vector(comm_of(whole), size);
    check(VecScatterCreate(whole, indices, layout, nullptr, scatter.out()));
}

void TaoStateDesign::Share::take(Vec whole, Vec part) const {
    const Owned<Vec> from = flat(whole);
    check(VecScatterBegin(scatter, from, part, INSERT_VALUES, SCATTER_FORWARD));
    check(VecScatterEnd(scatter, from, part, INSERT_VALUES, SCATTER_FORWARD));
}

Owned<Vec> TaoStateDesign::Share::of(Vec whole) const {
    Owned<Vec> part = new_vector(whole ? Vec(layout) : nullptr);
    if (whole) take(whole, part);
    return part;
}

void TaoStateDesign::Share::put(Vec part, Vec whole) const {
    check(VecScatterBegin(scatter, part, whole, INSERT_VALUES, SCATTER_REVERSE));
    check(VecScatterEnd(scatter, part, whole, INSERT_VALUES, SCATTER_REVERSE));
}

TaoStateDesign::TaoStateDesign(Tao tao, TaoRoutines& routines, Vec start, Options& options)
    : tao_(tao),
      routines_(routines),
      whole_(copy_of(start)),
      states_(whole_, tao->state_is),
      designs_(whole_, tao->design_is) {
    check(VecSet(whole_, 0));
    for (const Share* share : {&states_, &designs_})
        share->put(new_vector(share->layout, 1), whole_);
    if (global_size(states_.layout) + global_size(designs_.layout) != global_size(start) ||
        norm(whole_, NORM_1) != global_size(start)) {
        throw Error("TaoSetStateDesignIS must name each variable once");
    }
    // Some matrices get their type and size only from their routine's first call.
    routines.evaluate_state_jacobians(start);
    require_height("state", tao->jacobian_state, tao->constraints);

    const auto value = [this](StateAndControl at) { return routines_.value(joined(at)); };
    const auto gradient = [this](StateAndControl at, StateAndControl parts) {
        Vec whole = routines_.gradient(joined(at));
        states_.take(whole, parts.state);
        designs_.take(whole, parts.control);
    };
    const Owned<Vec> state = states_.of(start), design = designs_.of(start);
    const std::array bounds{states_.of(tao->XL), states_.of(tao->XU), designs_.of(tao->XL),
                            designs_.of(tao->XU)};
    StateProblem description{.state = state,
                             .control = design,
                             .objective = {value, gradient},
                             .equation = equation(),
                             .control_bounds = {bounds[2], bounds[3]}};
    description.equation.prefix = options.prefix + "state_";
    if (has_bounds(bounds[0]) || has_bounds(bounds[1])) {
        description.state_bounds = {bounds[0], bounds[1]};
        // It needs nothing but gradients, and dy/du is dense.
        if (options.method == Method::automatic) options.method = Method::augmented_lagrangian;
    }
    if (options.method == Method::interior_point) {
        full_.emplace(description);
    } else {
        reduced_.emplace(description);
    }
}

Problem TaoStateDesign::problem() { return full_ ? full_->problem() : reduced_.value().problem(); }

StateEquation TaoStateDesign::equation() {
    const auto residual = [this](StateAndControl at, Vec values) {
        // LCL's order, on which programs count: the residual may use the operator at this design.
        Vec x = joined(at);
        routines_.evaluate_state_jacobians(x);
        routines_.evaluate_equation(x);
        copy_entries(tao_->constraints, values);
    };
    const auto update = [this](StateAndControl at, Mat /*matrix*/) {
        routines_.evaluate_state_jacobians(joined(at));
    };
    Mat K = tao_->jacobian_state, inverse = tao_->jacobian_state_inv;
    StateEquation equation{
        .residual = residual,
        .state_jacobian = {K, update, useful_preconditioner(K, tao_->jacobian_state_pre)},
        .control_jacobian = {tao_->jacobian_design, update}};
    if (!inverse) return equation;
    const auto by = [this, inverse](auto product) {
        return [=, this](Vec rhs, Vec solution) {
            routines_.call("inverse state Jacobian",
                           [&] { return product(inverse, rhs, solution); });
        };
    };
    PetscBool transposable = PETSC_FALSE;
    check(MatHasOperation(inverse, MATOP_MULT_TRANSPOSE, &transposable));
    equation.solver.solve = by(MatMult);
    if (transposable) equation.solver.solve_transposed = by(MatMultTranspose);
    return equation;
}

Vec TaoStateDesign::joined(StateAndControl parts) const {
    states_.put(parts.state, whole_);
    designs_.put(parts.control, whole_);
    return whole_;
}

Owned<Vec> TaoStateDesign::from_tao(Vec v) const {
    return full_ ? full_->joined({states_.of(v), designs_.of(v)}) : designs_.of(v);
}

void TaoStateDesign::point_to_tao(Vec x, Vec out) {
    if (!reduced_) return force_to_tao(x, nullptr, out);
    const Owned<Vec> state = states_.of(out);
    try {
        const QuietErrors quiet;
        check(VecCopy(reduced_->state(x), state));
    } catch (const PointRejected&) {
        // The run has ended for the same reason, and says so.
    }
    copy_entries(joined({state, x}), out);
}

void TaoStateDesign::force_to_tao(Vec v, Vec y, Vec out) const {
    const Owned<Vec> state = new_vector(states_.layout), design = new_vector(designs_.layout);
    full_ ? full_->split(v, {state, design}) : copy_entries(v, design);
    if (reduced_ && y) copy_entries(y, state);
    copy_entries(joined({state, design}), out);
}

void TaoStateDesign::forget_values() {
    if (reduced_) reduced_->forget_values();
}

}  // namespace talweg::tao
