#pragma once

#include <petscmat.h>

#include <span>
#include <vector>

#include "newton_system/multigrid/node.hpp"
#include "petsc/halo.hpp"

namespace talweg::internal {

/// The matrix A of one multigrid level (see node.hpp), with Gauss-Seidel sweeps that solve for a
/// whole node at once. A is symmetric, so only its lower triangle is kept, and every operation is
/// one pass over it. Between ranks the sweeps act as Jacobi's.
template <class Block>
class Level {
public:
    using Node = typename Block::Node;

    /// From AIJ matrices K and W; only a CurvedBlock has the latter. The shift starts at zero.
    Level(Mat stiffness, Mat curvature);

    [[nodiscard]] std::size_t size() const { return diagonal_.size(); }
    [[nodiscard]] std::span<Block> diagonal() { return diagonal_; }
    [[nodiscard]] std::span<const Block> diagonal() const { return diagonal_; }
    /// The diagonal of K. That of diagonal() is larger where Jacobi's method needs damping.
    [[nodiscard]] std::vector<PetscReal> stiffness_diagonal() const;

    /// y = A x.
    void multiply(const Node* x, Node* y) const;
    /// A forward sweep on A x = b from x = 0. Also gives r = b - A x; r may be b.
    void sweep_forward(const Node* b, Node* x, Node* r) const;
    /// A backward sweep from the given x. `r` must hold b, and is used up.
    void sweep_backward(Node* x, Node* r) const;

    /// The largest change of a coupling on this rank, relative to the largest coupling of its row.
    /// One that is not symmetric counts `skew_weight` times. Infinite for another pattern.
    [[nodiscard]] PetscReal distance_to(const Level& other, PetscReal skew_weight) const;

private:
    struct Couplings {
        std::vector<PetscInt> starts{0};
        std::vector<PetscInt> columns;
        std::vector<typename Block::Coupling> values;
    };
    /// A node with neighbours on other ranks, and what was added to its diagonal.
    struct Border {
        PetscInt node;
        PetscReal damping;
    };

    void damp_border();
    /// y += factor * (the couplings to other ranks - the damping) x.
    void add_border_terms(PetscReal factor, const Node* x, Node* y) const;

    std::vector<Block> diagonal_;
    Couplings lower_;
    std::vector<Border> border_;
    Couplings outside_;  ///< a row for each of border_; the columns index ghosts_
    std::vector<PetscInt> ghost_columns_;
    mutable std::vector<Node> ghosts_;
    Halo halo_;
};

extern template class Level<SingleBlock>;
extern template class Level<PairBlock>;
extern template class Level<CurvedBlock>;

}  // namespace talweg::internal
