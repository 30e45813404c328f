#pragma once

#include <optional>
#include <span>
#include <utility>
#include <vector>

#include "newton_system/control/state_equation.hpp"
#include "newton_system/iterative/preconditioner.hpp"
#include "newton_system/multigrid/multigrid.hpp"

namespace talweg::internal {

/// The residuals of a node's two equations that an error of 1 in its state would balance. Their
/// inverses are the weights in which multigrid contracts, whatever the mesh and the costs.
struct ResidualUnits {
    Pair operator()(const Diagonal<Pair>& node) const {
        return Pair{adjoint + std::abs(node.shift.d), std::abs(node.k)};
    }

    PetscReal adjoint;
};

/// The Newton matrix of a control problem, condensed to its states y and their multipliers p.
///
/// With the Hessian lumped to a diagonal (d for the states, G for the controls u, barrier terms
/// included) and the PDE's rows [K B], the controls are u = G^-1 (r - B^T p). That leaves
///
///     [ d   K^T ] [y]   [ f            ]
///     [ K   -e  ] [p] = [ g - B G^-1 r ],     e = B G^-1 B^T, lumped, plus the dual diagonal.
class ControlMultigrid {
public:
    explicit ControlMultigrid(const SystemContext& context);

    /// Brings K, B and the lumped Hessian up to date, where they have changed.
    void take_matrices(const NewtonMatrix& matrix, Mat aij_jacobian);
    /// Sets d, G and e.
    void take_diagonals(const NewtonMatrix& matrix);
    bool strengthen();

    /// Whether nothing was lost by lumping or by approximate matrices.
    [[nodiscard]] bool exact() const { return exact_; }
    [[nodiscard]] const StateEquation& equation() const { return *equation_; }
    [[nodiscard]] Multigrid<Pair>& multigrid() { return multigrid_; }

    /// y = A x for the condensed matrix.
    void multiply(std::span<const Pair> x, std::span<Pair> y) const;
    /// The condensed right-hand side.
    void condense(BlockVector rhs, std::span<Pair> b);
    /// The whole solution from the condensed one. It is zero on rows outside the PDE.
    void expand(std::span<const Pair> x, BlockVector rhs, BlockVector solution);

    [[nodiscard]] ResidualUnits residual_units() const { return {adjoint_unit_}; }
    /// Whether a barrier term holds this state, and whether one holds any on any rank.
    [[nodiscard]] bool holds(const Diagonal<Pair>& node) const {
        return node.shift.d > dominance * adjoint_unit_;
    }
    [[nodiscard]] bool holds_states() const { return holds_states_; }
    /// What brings the weight 1 / sqrt(natural) to the measure of residual_units.
    [[nodiscard]] PetscReal weight_factor() const { return weight_factor_; }
    /// Sets the measures of the variables and of the PDE's rows.
    void measure(const NewtonMatrix& matrix, const Measures& measures) const;

private:
    void take_jacobian(Mat jacobian);
    void lump_hessian(const NewtonMatrix& matrix);
    bool invert_controls(const NewtonMatrix& matrix);
    void balance(const NewtonMatrix& matrix);
    void lend_controls();

    Model& model_;
    MatrixWatch hessian_watch_, jacobian_watch_;
    std::optional<StateEquation> equation_;
    Multigrid<Pair> multigrid_;
    Owned<Vec> lumped_;                                     ///< the Hessian
    Owned<Vec> inverse_;                                    ///< G^-1, and zero for the states
    std::vector<std::pair<std::size_t, PetscReal>> loans_;  ///< a node, and what its e has gained
    bool diagonal_hessian_ = false;
    bool exact_ = false;
    bool holds_states_ = false;
    PetscReal adjoint_unit_ = 1;
    PetscReal weight_factor_ = 1;
};

}  // namespace talweg::internal
