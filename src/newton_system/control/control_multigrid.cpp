#include "newton_system/control/control_multigrid.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>

#include "newton_system/iterative/preconditioner.hpp"
#include "newton_system/iterative/probing.hpp"
#include "petsc/vectors.hpp"

namespace talweg::internal {

namespace {

using Change = MatrixWatch::Change;

/// A diagonal this many times the adjoint's unit holds a state still to the last digits.
constexpr PetscReal pinning_factor = 1e14;

bool is_diagonal(Mat aij, Team& team) {
    bool coupled = false;
    LocalRows(aij).for_each([&](PetscInt i, PetscInt column, PetscReal value) {
        coupled |= column != i && value != 0;
    });
    return !team.any(coupled);
}

}  // namespace

ControlMultigrid::ControlMultigrid(const SystemContext& context)
    : model_(context.model),
      multigrid_(context.model.team(), context.options.prefix + "amg_"),
      lumped_(model_.new_variables()),
      inverse_(model_.new_variables()) {}

void ControlMultigrid::take_matrices(const NewtonMatrix& matrix, Mat aij_jacobian) {
    Change change = jacobian_watch_.look(aij_jacobian);
    // Sides may have changed since the last solve, and with them the rows that are equalities.
    std::vector<StateNode> nodes = pair_states_with_rows(model_);
    if (model_.team().any(change == Change::pattern || !equation_ ||
                          !std::ranges::equal(nodes, equation_->nodes()))) {
        equation_.emplace(std::move(nodes), aij_jacobian, model_);
        hessian_watch_ = {};
        change = Change::pattern;
    }
    nodes = {};
    if (change != Change::none) {
        const MatrixWatch seen = std::exchange(jacobian_watch_, {});  // unless it is unsuitable
        take_jacobian(aij_jacobian);
        jacobian_watch_ = seen;
    }
    if (hessian_watch_.look(matrix.hessian_entries) != Change::none || !matrix.hessian_entries) {
        lump_hessian(matrix);
    }
}

/// A semilinear equation changes K on its diagonal only, which the shift can take.
void ControlMultigrid::take_jacobian(Mat jacobian) {
    const auto [diagonal, couplings_changed] = equation_->read(jacobian);
    if (couplings_changed) return multigrid_.set_stiffness(equation_->stiffness(jacobian));
    const std::vector<PetscReal> before = multigrid_.finest().stiffness_diagonal();
    const std::span<Diagonal<Pair>> blocks = multigrid_.diagonal();
    for (std::size_t i = 0; i < blocks.size(); ++i) blocks[i].shift.c = diagonal[i] - before[i];
}

/// Row sums within the block of the states and within that of the controls. They act on a smooth
/// function as a mass matrix does, and only smooth ones feel the Hessian beside K.
void ControlMultigrid::lump_hessian(const NewtonMatrix& matrix) {
    Mat hessian = matrix.hessian_entries ? matrix.hessian_entries : matrix.hessian;
    diagonal_hessian_ =
        !hessian || (has_entries(hessian) && is_diagonal(as_aij(hessian), model_.team()));
    if (diagonal_hessian_) {
        return check(hessian ? MatGetDiagonal(hessian, lumped_) : VecSet(lumped_, 0));
    }
    estimate_hessian_diagonal(matrix, lumped_);
    const Owned<Vec> sums = model_.new_variables();
    for (const bool states : {true, false}) {
        {
            const Writing ones(inverse_);
            for (std::size_t i = 0; i < ones.size(); ++i)
                ones[i] = equation_->is_state(i) == states;
        }
        check(MatMult(hessian, inverse_, sums));
        const Reading sum(sums);
        const Writing lumped(lumped_);
        for (std::size_t i = 0; i < lumped.size(); ++i) {
            if (equation_->is_state(i) != states) continue;
            lumped[i] = states ? sum[i] : std::max(lumped[i], sum[i]);
        }
    }
}

/// Returns false if a G had to be changed to be positive.
bool ControlMultigrid::invert_controls(const NewtonMatrix& matrix) {
    const Reading lumped(lumped_), added(matrix.primal_diagonal), scale(matrix.scaling->variables);
    const Writing inverse(inverse_);
    bool positive = true;
    for (std::size_t i = 0; i < inverse.size(); ++i) {
        inverse[i] = 0;
        if (equation_->is_state(i)) continue;
        const PetscReal curvature = lumped[i] + added[i];
        const PetscReal least = negligible_curvature(scale[i], *matrix.scaling);
        positive &= curvature >= least;
        inverse[i] = 1 / std::max(std::abs(curvature), least);
    }
    return positive;
}

void ControlMultigrid::take_diagonals(const NewtonMatrix& matrix) {
    std::array<PetscReal, 2> found{};
    auto& [altered, held] = found;
    altered = !invert_controls(matrix);
    const std::span<const StateNode> nodes = equation_->nodes();
    const std::span<Diagonal<Pair>> blocks = multigrid_.diagonal();
    const Reading lumped(lumped_), primal(matrix.primal_diagonal), dual(matrix.dual_diagonal);
    equation_->lump(Reading(inverse_), [&](std::size_t node, PetscReal e) {
        blocks[node].shift.e = e + dual[nodes[node].row];
    });
    balance(matrix);
    for (std::size_t node = 0; node < nodes.size(); ++node) {
        const PetscInt i = nodes[node].state;
        blocks[node].shift.d = std::min(lumped[i] + primal[i], pinning_factor * adjoint_unit_);
        if (holds(blocks[node])) held = 1;
    }
    lend_controls();
    multigrid_.hand_shift_down();

    model_.team().reduce({}, found);
    holds_states_ = held > 0;
    exact_ = altered == 0 && diagonal_hessian_ && equation_->pointwise() &&
             matrix.hessian == matrix.hessian_entries && matrix.jacobian == matrix.jacobian_entries;
}

/// Scaling p by sqrt(d / e) would make the two diagonal blocks alike. Barrier terms stay out of d,
/// since a few huge ones would rule the mean.
void ControlMultigrid::balance(const NewtonMatrix& matrix) {
    std::array<PetscReal, 4> sums{};
    auto& [count, hessian, scaled_unit, compliance] = sums;
    const Reading lumped(lumped_), scale(matrix.scaling->variables);
    const std::span<const Diagonal<Pair>> blocks = multigrid_.finest().diagonal();
    for (std::size_t node = 0; node < blocks.size(); ++node) {
        const PetscInt i = equation_->nodes()[node].state;
        hessian += std::abs(lumped[i]);
        scaled_unit += scale[i];
        compliance += blocks[node].shift.e / (blocks[node].k * blocks[node].k);
    }
    count = static_cast<PetscReal>(blocks.size());
    model_.team().reduce(sums);
    const PetscReal d = hessian > 0 ? hessian / count
                                    : std::pow(count / scaled_unit, 2) / matrix.scaling->objective;
    // Without any control, the ratio is K's condition number, which the count of nodes bounds.
    adjoint_unit_ = std::clamp(std::sqrt(d * count / compliance), d, d * count);
    weight_factor_ = std::sqrt(d) / adjoint_unit_;
}

/// A held state without a control of its own would magnify the cycle's errors without limit. In the
/// cycle it gets a nearly average one, and the Krylov method makes up for that.
void ControlMultigrid::lend_controls() {
    const PetscReal least = weight_factor_ * weight_factor_ / 2;  // half the mean of e / k^2
    const std::span<Diagonal<Pair>> blocks = multigrid_.diagonal();
    loans_.clear();
    for (std::size_t node = 0; node < blocks.size(); ++node) {
        auto& [k, shift] = blocks[node];
        if (shift.d * least <= 1) continue;
        // This much keeps the felt_shift's d below 1 / least.
        const PetscReal lack = k * k * (least - 1 / shift.d) - shift.e;
        if (lack <= 0) continue;
        shift.e += lack;
        loans_.emplace_back(node, lack);
    }
}

void ControlMultigrid::multiply(std::span<const Pair> x, std::span<Pair> y) const {
    multigrid_.finest().multiply(x.data(), y.data());
    for (const auto& [node, lent] : loans_) y[node][of_adjoint] += lent * x[node][of_adjoint];
}

bool ControlMultigrid::strengthen() {
    if (!multigrid_.strengthen()) return false;
    equation_.reset();
    return true;
}

void ControlMultigrid::condense(BlockVector rhs, std::span<Pair> b) {
    const Reading primal(rhs.primal), dual(rhs.dual), inverse(inverse_);
    const std::span<const StateNode> nodes = equation_->nodes();
    equation_->multiply(inverse, primal, [&](std::size_t node, PetscReal source) {
        b[node] = Pair{primal[nodes[node].state], dual[nodes[node].row] - source};
    });
}

void ControlMultigrid::expand(std::span<const Pair> x, BlockVector rhs, BlockVector solution) {
    const Reading given(rhs.primal), inverse(inverse_);
    const Writing primal(solution.primal), dual(solution.dual);
    std::ranges::copy(given, primal.begin());
    equation_->subtract_transposed([&](std::size_t node) { return x[node][of_adjoint]; }, primal);
    for (std::size_t i = 0; i < primal.size(); ++i) primal[i] *= inverse[i];
    if (dual.size() > x.size()) std::ranges::fill(dual, 0);
    const std::span<const StateNode> nodes = equation_->nodes();
    for (std::size_t node = 0; node < nodes.size(); ++node) {
        primal[nodes[node].state] = x[node][of_state];
        dual[nodes[node].row] = x[node][of_adjoint];
    }
}

void ControlMultigrid::measure(const NewtonMatrix& matrix, const Measures& measures) const {
    const Reading lumped(lumped_), added(matrix.primal_diagonal), scale(matrix.scaling->variables);
    const Writing weight(measures.weight.primal), natural(measures.natural.primal);
    for (std::size_t i = 0; i < weight.size(); ++i) {
        const PetscReal least = negligible_curvature(scale[i], *matrix.scaling);
        natural[i] = lumped[i] > least ? lumped[i] : std::max(added[i], least);
        weight[i] = weight_factor_ / std::sqrt(natural[i]);
    }
    const Writing row_weight(measures.weight.dual);
    const std::span<const StateNode> nodes = equation_->nodes();
    for (std::size_t node = 0; node < nodes.size(); ++node) {
        natural[nodes[node].state] = adjoint_unit_;
        weight[nodes[node].state] = 1 / adjoint_unit_;
        row_weight[nodes[node].row] = 1 / std::abs(multigrid_.finest().diagonal()[node].k);
    }
}

}  // namespace talweg::internal
