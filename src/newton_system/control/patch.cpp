#include "newton_system/control/patch.hpp"

#include <algorithm>
#include <utility>

#include "petsc/vectors.hpp"

namespace talweg::internal {

namespace {

/// A patch grows to this share of the nodes, and to no more than so many.
constexpr PetscReal largest_share = 0.4;
constexpr PetscReal most_nodes = 20'000;
constexpr int most_layers = 32;
constexpr PetscReal pivot_threshold = 1e-2;
/// Rounding errors may grow by one over its square, and no refinement follows.
constexpr PetscReal shift_without_pivots = 5e-7;

Part support_of(Vec v) {
    const Reading entry(v);
    std::vector<PetscInt> indices;
    for (PetscInt i = 0; i < std::ssize(entry); ++i) {
        if (entry[i] != 0) indices.push_back(i);
    }
    return {v, std::move(indices)};
}

}  // namespace

std::unique_ptr<Patch> Patch::around(Vec held, const NewtonMatrix& matrix,
                                     const PdeBlocks& equation, const SystemContext& context) {
    Model& model = context.model;
    if (!matrix.jacobian_entries || (matrix.hessian && !matrix.hessian_entries)) return nullptr;
    const PetscReal budget = std::min(largest_share * global_size(held), most_nodes);
    const PetscReal count = norm(held, NORM_1);
    if (count == 0 || count > budget) return nullptr;

    Magnitudes terms;
    const Owned<Vec> variables = model.new_variables(), rows = model.new_rows();
    Owned<Vec> nodes(held);
    for (int layer = 0; layer < most_layers; ++layer) {
        equation.states().put(nodes, variables);
        terms.multiply(matrix.jacobian_entries, variables, rows);
        Owned<Vec> grown = equation.rows().of(rows);
        check(VecAXPY(grown, 1, nodes));
        for (PetscReal& mark : Writing(grown)) mark = mark != 0;
        if (norm(grown, NORM_1) > budget) break;
        nodes = std::move(grown);
    }
    check(VecSet(rows, 0));
    equation.rows().put(nodes, rows);
    terms.multiply_transposed(matrix.jacobian_entries, rows, variables);
    equation.states().put(nodes, variables);
    auto patch = std::make_unique<Patch>(support_of(variables), support_of(rows), matrix,
                                         context.options.prefix);
    return patch->factors_ ? std::move(patch) : nullptr;
}

Patch::Patch(Part variables, Part rows, const NewtonMatrix& matrix, const std::string& prefix)
    : variables_(std::move(variables)),
      rows_(std::move(rows)),
      scaling_{matrix.scaling->objective, variables_.of(matrix.scaling->variables),
               rows_.of(matrix.scaling->rows)},
      primal_(variables_.of(matrix.primal_diagonal)),
      dual_(rows_.of(matrix.dual_diagonal)) {
    const Owned<Mat> hessian = block_of(matrix.hessian_entries, variables_, variables_);
    const Owned<Mat> jacobian = block_of(matrix.jacobian_entries, rows_, variables_);
    kkt_.update({hessian, hessian, jacobian, jacobian, primal_, dual_, &scaling_});
    in_ = kkt_.new_vector();
    out_ = kkt_.new_vector();
    kkt_.regularize(Factorization::can_pivot(global_size(in_)) ? 0 : shift_without_pivots);
    factors_ = Factorization::of(kkt_.assembled(), pivot_threshold, prefix);
    if (!factors_->factorize()) factors_.reset();
}

void Patch::apply(BlockVector residual, BlockVector correction) {
    variables_.take(residual.primal, primal_);
    rows_.take(residual.dual, dual_);
    kkt_.join({primal_, dual_}, in_);
    factors_->solve(in_, out_);
    kkt_.split(out_, {primal_, dual_});
    check(VecSet(correction.primal, 0));
    check(VecSet(correction.dual, 0));
    variables_.put(primal_, correction.primal);
    rows_.put(dual_, correction.dual);
}

}  // namespace talweg::internal
