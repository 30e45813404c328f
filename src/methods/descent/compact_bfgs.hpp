#pragma once

#include <span>
#include <vector>

#include "line_search/path.hpp"
#include "methods/descent/face.hpp"

namespace talweg::internal {

/// The Hessian that the pairs (s, y) of L-BFGS make of a diagonal D^-1, in its compact form
///
///     B = D^-1 - W N^-1 W^T,   W = [D^-1 S, Y],   N = [S^T D^-1 S, L; L^T, -E].
///
/// E is the diagonal of S^T Y, and L has the products of each s with the older y. The inverse of a
/// block of B is as easy to apply as B's own, so the pairs stay valid whichever bounds are active.
class CompactBfgs {
public:
    CompactBfgs(Model& model, std::size_t capacity);

    [[nodiscard]] bool empty() const { return count_ == 0; }
    [[nodiscard]] std::size_t capacity() const { return capacity_; }
    [[nodiscard]] Vec diagonal() const { return diagonal_; }
    /// s, y, s, y, ... from the newest pair on.
    [[nodiscard]] std::span<const Vec> pairs() const { return {columns_.data(), 2 * count_}; }

    /// Forgets all pairs, and makes D a multiple of the identity.
    void reset(PetscReal scale);
    /// Takes in a step that was measured by D. Changes of f up to `noise` mean nothing. Returns
    /// false, and changes nothing, where f was not convex along it.
    bool learn(const Sample& from, const Sample& to, const Trial& trial, PetscReal noise);
    /// Makes the pair just learnt conjugate to the one before, in the face's products too.
    void conjugate(Face& face);

    /// Minimizes g.p + p.Bp/2 on a face, whose products have been reduced, and returns g.p; NaN if
    /// it fails. `wish` gets p for the free variables. For a held one it gets a move that crosses
    /// the bound just if the model pushes against that.
    PetscReal minimize_on(const Face& face, Vec g, Vec wish);

    void archive(Archive& archive);

private:
    void update_diagonal(const Trial& trial, PetscReal stiffening);
    [[nodiscard]] bool solve(const Face& face);
    void add_columns(std::size_t first, Vec sum);

    std::size_t capacity_;
    std::size_t count_ = 0;
    Owned<Vec> diagonal_;
    std::vector<Owned<Vec>> storage_;
    std::vector<Vec> columns_;

    std::vector<PetscReal> matrix_, coefficients_, scales_, weights_;
    std::vector<PetscBLASInt> pivots_;
    std::vector<Vec> terms_;
};

}  // namespace talweg::internal
