#pragma once

#include <vector>

#include "model/model.hpp"

namespace talweg::internal {

/// Eliminates from a convex problem's KktMatrix K the variables that meet only their own diagonal
/// entry and a few rows. For an LP that leaves the normal equations.
///
/// A fill-reducing order would often take a row first, on a pivot that is nothing but
/// regularization, and to survive that all unknowns need a shift that the method then feels. In
/// this order, a row needs a shift only at the level of its own rounding errors.
///
/// With D the eliminated diagonal and B those variables' entries in the rows, the reduced matrix is
/// U^T K U for U = [-D^-1 B; I].
class Elimination {
public:
    Elimination(Mat kkt, const Model& model);

    /// Whether any rank has something to eliminate.
    [[nodiscard]] bool worthwhile() const { return worthwhile_; }
    /// Forms the reduced matrix from K's present values. `shift` goes on the variables that remain
    /// and on their rows; the other rows get a far smaller one, relative to their diagonal.
    Mat reduce(PetscReal shift);

    /// Solves with K, given a way to solve with the reduced matrix.
    template <class Solve>
    void solve(Vec rhs, Vec solution, Solve solve_reduced) const {
        check(MatMultTranspose(expansion_, rhs, reduced_rhs_));
        solve_reduced(reduced_rhs_, reduced_solution_);
        check(VecPointwiseMult(solution, inverse_pivots_, rhs));
        check(MatMultAdd(expansion_, reduced_solution_, solution, solution));
    }

private:
    enum class Role : char { eliminated, variable, row_of_variable, row };

    void assign_roles(const Model& model);
    void build_expansion();

    Owned<Mat> kkt_, expansion_, reduced_;
    std::vector<Role> roles_;
    std::size_t entries_ = 0;
    bool worthwhile_ = false;
    Owned<Vec> inverse_pivots_, reduced_rhs_, reduced_solution_;
};

}  // namespace talweg::internal
