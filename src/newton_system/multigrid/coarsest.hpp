#pragma once

#include <petscmat.h>

#include <algorithm>
#include <span>
#include <type_traits>
#include <vector>

#include "newton_system/multigrid/dense_factor.hpp"
#include "newton_system/multigrid/node.hpp"
#include "petsc/matrices.hpp"
#include "petsc/vectors.hpp"

namespace talweg::internal {

/// Solves on the coarsest level, which every rank gathers and factorizes.
template <class Block>
class CoarsestSolver {
public:
    using Node = typename Block::Node;

    /// A larger level is left to the smoother. Coarsening ends early only where that suffices.
    static constexpr PetscInt max_nodes = 200;

    CoarsestSolver(Mat stiffness, Mat curvature, MPI_Comm comm) : comm_(comm) {
        check(MatGetSize(stiffness, &nodes_, nullptr));
        if (nodes_ > max_nodes) return;
        check(MatGetOwnershipRange(stiffness, &first_, nullptr));
        stiffness_ = gathered(stiffness);
        if (curvature) curvature_ = gathered(curvature);
        whole_.resize(nodes_);
    }

    [[nodiscard]] bool ready() const { return ready_; }

    void factorize(std::span<const Block> diagonal) {
        if (nodes_ > max_nodes) return;
        std::vector<typename Block::Shift> shifts(nodes_);
        std::ranges::transform(diagonal, shifts.begin() + first_, &Block::shift);
        join(std::span(shifts));

        const std::size_t size = width * nodes_;
        std::vector<PetscReal> matrix(size * size);
        const auto at = [&](PetscInt i, PetscInt j) -> PetscReal& { return matrix[i * size + j]; };
        for (PetscInt i = 0; i < nodes_; ++i) {
            for (PetscInt j = 0; j < nodes_; ++j) {
                at(width * i + width - 1, width * j) = stiffness_[i * nodes_ + j];
                if (width == 2) at(2 * j, 2 * i + 1) = stiffness_[i * nodes_ + j];
                if (!curvature_.empty()) at(2 * i, 2 * j) = curvature_[i * nodes_ + j];
            }
            if constexpr (width == 1) {
                at(i, i) += shifts[i];
            } else {
                at(2 * i, 2 * i) += std::max<PetscReal>(shifts[i].d, 0);
                at(2 * i + 1, 2 * i + 1) = -shifts[i].e;
                at(2 * i, 2 * i + 1) = at(2 * i + 1, 2 * i) += shifts[i].c;
            }
        }
        ready_ = factor_.factorize(std::move(matrix), size, width == 1);
    }

    void solve(std::span<const Node> b, Node* x) const {
        std::ranges::fill(whole_, Node{});
        std::ranges::copy(b, whole_.begin() + first_);
        join(std::span(whole_));
        factor_.solve(as_nodes<PetscReal>(std::span(whole_)));
        std::copy_n(whole_.begin() + first_, b.size(), x);
    }

private:
    static constexpr PetscInt width = std::is_same_v<Node, Pair> ? 2 : 1;

    [[nodiscard]] std::vector<PetscReal> gathered(Mat matrix) const {
        std::vector<PetscReal> dense(nodes_ * nodes_);
        const LocalRows rows(matrix);
        rows.for_each([&](PetscInt i, PetscInt column, PetscReal value) {
            dense[(first_ + i) * nodes_ + rows.global_column(column)] = value;
        });
        join(std::span(dense));
        return dense;
    }

    /// Each rank has filled its own part, and left zeros elsewhere.
    template <class Value>
    void join(std::span<Value> values) const {
        const std::span<PetscReal> reals = as_nodes<PetscReal>(values);
        check_mpi(MPI_Allreduce(MPI_IN_PLACE, reals.data(), static_cast<int>(reals.size()),
                                MPIU_REAL, MPI_SUM, comm_));
    }

    MPI_Comm comm_;
    PetscInt nodes_ = 0;
    PetscInt first_ = 0;
    std::vector<PetscReal> stiffness_, curvature_;
    DenseFactor factor_;
    bool ready_ = false;
    mutable std::vector<Node> whole_;
};

}  // namespace talweg::internal
