#include "newton_system/control/condensation.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>

#include "newton_system/iterative/probing.hpp"
#include "petsc/vectors.hpp"

namespace talweg::internal {

Condensation::Condensation(const SystemContext& context, StateSolving way)
    : context_(context), way_(way), controls_(context) {
    choose_state_block();
}

void Condensation::choose_state_block() {
    if (way_ != StateSolving::multigrid) {
        states_ = make_state_solves(context_, way_ == StateSolving::users);
    } else if (curved_) {
        states_ = std::make_unique<StateCycle<CurvedBlock>>(context_);
    } else {
        states_ = std::make_unique<StateCycle<PairBlock>>(context_);
    }
    all_changed_ = true;
}

void Condensation::take_matrices(const NewtonMatrix& matrix) {
    // Sides may have changed since the last solve, and with them the rows that are equalities.
    if (!equation_ || !equation_->is_current()) {
        equation_.emplace(context_.model);
        force_ = equation_->controls().new_vector();
        control_ = filled_like(force_);
    }
    PdeBlocks::Changes changes =
        equation_->read(matrix.jacobian_entries ? matrix.jacobian_entries : matrix.jacobian);
    hessian_changed_ |= hessian_.read(matrix, *equation_, context_.model.team());
    const LumpedBlock& curvature = hessian_.states;
    // A mass matrix matters in detail only where the control is so cheap that it outweighs K.
    const bool curved = (curvature.has_derivatives() || was_slow_) && curvature.matrix() &&
                        has_entries(curvature.matrix());
    if (way_ == StateSolving::multigrid && std::exchange(curved_, curved) != curved)
        choose_state_block();

    if (all_changed_) changes = {true, true, true};
    all_changed_ = true;  // unless what follows succeeds
    states_->take_matrices(*equation_, changes, curvature, hessian_changed_);
    all_changed_ = false;
    if (changes.sources || hessian_changed_) probe();
}

/// Where B or the Hessian holds derivatives, no diagonal acts on all functions as they do. The ones
/// that matter are smooth, since K rules the others.
void Condensation::probe() {
    if (hessian_.is_diagonal && equation_->pointwise()) {
        smooth_adjoint_ = {};
        return;
    }
    if (!smooth_adjoint_) {
        const Owned<Vec> noise = equation_->states().new_vector();
        fill_irregularly(noise);
        check(VecPointwiseDivide(noise, noise, states_->state_units()));
        smooth_adjoint_ = filled_like(noise);
        states_->smooth(noise, smooth_adjoint_);
    }
    hessian_.states.find_felt_share(smooth_adjoint_);
    smooth_force_ = filled_like(force_);
    if (Mat sources = equation_->sources())
        check(MatMultTranspose(sources, smooth_adjoint_, smooth_force_));
    check(VecPointwiseDivide(control_, smooth_force_, hessian_.controls.lumped()));
    hessian_.controls.find_felt_share(control_);
}

/// Row sums of magnitudes, scaled to do the work on the probe that B G^-1 B^T does.
Owned<Vec> Condensation::compliance() {
    Owned<Vec> e = equation_->lump(controls_.inverse());
    if (!smooth_adjoint_) return e;
    std::array<PetscReal, 2> works{};
    {
        const Reading force(smooth_force_), inverse(controls_.inverse());
        const Reading adjoint(smooth_adjoint_), lumped(e);
        for (std::size_t i = 0; i < force.size(); ++i) works[0] += inverse[i] * force[i] * force[i];
        for (std::size_t j = 0; j < lumped.size(); ++j)
            works[1] += lumped[j] * adjoint[j] * adjoint[j];
    }
    context_.model.team().reduce(works);
    // With derivatives, controls at a bound stiffen the free ones. Too small an e spoils a few
    // smooth functions, and too large a one all that K does not rule.
    if (hessian_.controls.has_derivatives()) {
        controls_.solve(smooth_force_, control_);
        const PetscReal work = dot(smooth_force_, control_);
        if (work > 0) works[0] = std::min(works[0], work);
    }
    if (std::isnormal(works[0] / works[1])) check(VecScale(e, works[0] / works[1]));
    return e;
}

void Condensation::take_diagonals(const NewtonMatrix& matrix, Masses masses) {
    const bool positive = controls_.prepare(matrix, equation_->controls(), hessian_.controls,
                                            std::exchange(hessian_changed_, false), masses);
    const Owned<Vec> e = compliance();
    check(VecAXPY(e, 1, equation_->rows().of(matrix.dual_diagonal)));
    balance(matrix, e);
    const Owned<Vec> barrier = equation_->states().of(matrix.primal_diagonal);
    lend_controls(barrier, e);
    states_->take_diagonals({barrier, e, units_});
    exact_ = !smooth_adjoint_ && controls_.is_lumped() &&
             matrix.hessian == matrix.hessian_entries &&
             matrix.jacobian == matrix.jacobian_entries && !context_.model.team().any(!positive);
}

/// Scaling p by sqrt(d / e) would make the two diagonal blocks alike. Barrier terms stay out of d,
/// since a few huge ones would rule the mean.
void Condensation::balance(const NewtonMatrix& matrix, Vec compliance) {
    std::array<PetscReal, 3> sums{};
    auto& [hessian, scaled_unit, yield] = sums;
    const Owned<Vec> state_units = states_->state_units(), row_sizes = states_->row_sizes();
    const Reading lumped(hessian_.states.lumped()), scale(matrix.scaling->variables);
    const Reading unit(state_units), k(row_sizes), e(compliance);
    for (std::size_t node = 0; node < e.size(); ++node) {
        hessian += std::abs(lumped[node]) * unit[node] * unit[node];
        scaled_unit += scale[equation_->states().indices()[node]] / unit[node];
        yield += e[node] / (k[node] * k[node]);
    }
    context_.model.team().reduce(sums);
    const PetscReal count = equation_->states().global_size();
    const PetscReal d = hessian > 0 ? hessian_.states.felt_share() * hessian / count
                                    : std::pow(count / scaled_unit, 2) / matrix.scaling->objective;
    // Without any control, the ratio is K's condition number, which the count of nodes bounds.
    units_.adjoint = std::clamp(std::sqrt(d * count / yield), d, d * count);
    units_.weight_factor = std::sqrt(d) / units_.adjoint;
}

/// A held state without a control of its own would magnify the state block's errors without limit.
/// There it gets about an average one, and the Krylov method makes up for that.
void Condensation::lend_controls(Vec barrier, Vec compliance) {
    const PetscReal least = std::pow(units_.weight_factor, 2);  // the mean of e / k^2
    const Owned<Vec> state_units = states_->state_units(), row_sizes = states_->row_sizes();
    const Reading held(barrier), unit(state_units), k(row_sizes);
    const Writing e(compliance);
    loans_.clear();
    for (std::size_t node = 0; node < e.size(); ++node) {
        const PetscReal d = held[node] * unit[node] * unit[node];
        if (d * least <= 1) continue;
        // This much keeps the d that smooth functions feel below 1 / least.
        const PetscReal lack = k[node] * k[node] * (least - 1 / d) - e[node];
        if (lack <= 0) continue;
        e[node] += lack;
        loans_.emplace_back(node, lack);
    }
}

Owned<Vec> Condensation::held_states(Vec primal_diagonal) const {
    Owned<Vec> marks = equation_->states().of(primal_diagonal);
    const Owned<Vec> state_units = states_->state_units();
    const Reading unit(state_units);
    const Writing mark(marks);
    for (std::size_t i = 0; i < mark.size(); ++i)
        mark[i] = mark[i] * unit[i] * unit[i] > dominance * units_.adjoint;
    return marks;
}

void Condensation::note_slow_solve() {
    was_slow_ = true;
    states_->note_slow_solve();
}

void Condensation::strengthen() { all_changed_ |= states_->strengthen(); }

StateCycle<PairBlock>* Condensation::exact_cycle() const {
    return exact_ ? dynamic_cast<StateCycle<PairBlock>*>(states_.get()) : nullptr;
}

void Condensation::condense(BlockVector rhs, Vec load) {
    equation_->rows().take(rhs.dual, load);
    equation_->controls().take(rhs.primal, force_);
    controls_.solve(force_, control_);
    check(VecScale(control_, -1));
    if (Mat sources = equation_->sources()) check(MatMultAdd(sources, control_, load, load));
}

void Condensation::expand(Vec adjoints, BlockVector rhs, BlockVector solution) {
    equation_->controls().take(rhs.primal, force_);
    if (Mat sources = equation_->sources()) {
        check(MatMultTranspose(sources, adjoints, control_));
        if (hessian_.mixed) check(MatMultTransposeAdd(hessian_.mixed, y_, control_, control_));
        check(VecAXPY(force_, -1, control_));
    }
    controls_.solve(force_, control_);
    equation_->controls().put(control_, solution.primal);
    if (context_.model.traits().rows > equation_->rows().global_size())
        check(VecSet(solution.dual, 0));
    equation_->rows().put(adjoints, solution.dual);
}

void Condensation::apply(BlockVector residual, BlockVector correction) {
    if (!f_) {
        for (Owned<Vec>* v : {&f_, &g_, &y_, &p_}) *v = equation_->states().new_vector();
    }
    equation_->states().take(residual.primal, f_);
    condense(residual, g_);
    if (hessian_.mixed) check(MatMultAdd(hessian_.mixed, control_, f_, f_));
    states_->solve(f_, g_, y_, p_);
    equation_->states().put(y_, correction.primal);
    expand(p_, residual, correction);
}

void Condensation::measure(const NewtonMatrix& matrix, const Measures& measures) const {
    const Reading added(matrix.primal_diagonal), scale(matrix.scaling->variables);
    const Writing weight(measures.weight.primal), natural(measures.natural.primal);
    const Reading lumped(hessian_.controls.lumped());
    const PetscReal share = hessian_.controls.felt_share();
    for (std::size_t k = 0; k < lumped.size(); ++k) {
        const PetscInt i = equation_->controls().indices()[k];
        const PetscReal least = negligible_curvature(scale[i], *matrix.scaling);
        natural[i] = lumped[k] > least ? lumped[k] : std::max(added[i], least);
        // A barrier term stiffens smooth controls long before it rules the diagonal.
        const PetscReal barrier = added[i] == pinned ? 0 : added[i];
        const PetscReal felt = (share * natural[i] + barrier) / (1 + barrier / natural[i]);
        weight[i] = units_.weight_factor / std::sqrt(felt);
    }
    const Owned<Vec> state_units = states_->state_units(), row_sizes = states_->row_sizes();
    const Reading unit(state_units), size(row_sizes);
    const Writing row_weight(measures.weight.dual);
    for (std::size_t node = 0; node < size.size(); ++node) {
        const PetscInt i = equation_->states().indices()[node];
        natural[i] = units_.adjoint / (unit[node] * unit[node]);
        weight[i] = unit[node] / units_.adjoint;
        row_weight[equation_->rows().indices()[node]] = 1 / size[node];
    }
}

std::string Condensation::description() const {
    return states_->description() + controls_.description();
}

}  // namespace talweg::internal
