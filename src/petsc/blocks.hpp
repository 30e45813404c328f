#pragma once

#include <petscmat.h>

#include <span>
#include <talweg/owned.hpp>
#include <vector>

namespace talweg::internal {

/// Some of the entries of vectors with one layout, each on its owner.
class Part {
public:
    /// `indices` count from this rank's first entry. Collective.
    Part(Vec layout, std::vector<PetscInt> indices, PetscInt block_size = 1);

    [[nodiscard]] std::span<const PetscInt> indices() const { return indices_; }
    [[nodiscard]] PetscInt global_size() const { return global_size_; }
    [[nodiscard]] PetscInt block_size() const { return block_size_; }
    [[nodiscard]] Owned<IS> index_set() const;
    /// A zero vector of these entries alone.
    [[nodiscard]] Owned<Vec> new_vector() const;

    void take(Vec whole, Vec part) const;
    [[nodiscard]] Owned<Vec> of(Vec whole) const;
    void put(Vec part, Vec whole) const;

private:
    MPI_Comm comm_;
    PetscInt first_;
    PetscInt block_size_;
    PetscInt global_size_ = 0;
    std::vector<PetscInt> indices_;
};

/// A submatrix, or null where a nest has nothing. Blocks of a nest are handed out as they are, with
/// all that they carry. Other entries are copied, and a shell gives a shell.
Owned<Mat> block_of(Mat matrix, const Part& rows, const Part& columns);

/// Gives `to` the near-null space, the null space and the DM of a matrix, or those that are
/// composed with an index set, as PCFIELDSPLIT finds them. What `to` has already stays.
void carry_over(PetscObject from, Mat to);

/// The AIJ matrix itself if it stores its whole diagonal, and else a copy that does.
Owned<Mat> with_stored_diagonal(Mat aij);
/// An AIJ copy with the diagonal added. It carries what the matrix does.
Owned<Mat> plus_diagonal(Mat matrix, Vec diagonal);

/// A copy, or a shell for a shell. Null for null.
Owned<Mat> transpose_of(Mat matrix);

/// Whether a square matrix is more of a stiffness matrix than of a mass matrix.
bool holds_derivatives(Mat matrix, Vec diagonal);

/// Whether it acts as its transpose on a probe. It serves for shells too.
bool acts_symmetric(Mat matrix);

}  // namespace talweg::internal
