#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <vector>

#include "model/model.hpp"
#include "petsc/blocks.hpp"
#include "petsc/halo.hpp"
#include "petsc/magnitudes.hpp"

namespace talweg::internal {

/// A row or a column with more entries than this is no part of a stencil.
inline constexpr PetscInt most_stencil_entries = 200;

/// The PDE's rows of the Jacobian, split into [K B]: the columns of the states, and those of the
/// controls, which are all other variables. A rank's k-th state and k-th row make a node.
class PdeBlocks {
public:
    /// Throws Unsuitable where equality rows are lacking. Call `read` next.
    explicit PdeBlocks(const Model& model);

    /// Whether the model's equalities are still the ones that it was made for.
    [[nodiscard]] bool is_current() const;

    [[nodiscard]] const Part& states() const { return states_; }
    [[nodiscard]] const Part& controls() const { return controls_; }
    [[nodiscard]] const Part& rows() const { return rows_; }

    /// What is new since the last reading, on any rank.
    struct Changes {
        bool couplings = false;  ///< K off its diagonal
        bool diagonal = false;
        bool sources = false;  ///< B
    };
    Changes read(Mat jacobian);
    /// K. It may be a copy, which is not kept here.
    [[nodiscard]] Owned<Mat> stiffness() const;
    /// Its diagonal, or null for a shell.
    [[nodiscard]] Owned<Vec> diagonal() const;
    /// B, or null for zero.
    [[nodiscard]] Mat sources() const { return sources_; }

    /// Whether no control acts on two rows, so that B D B^T is diagonal for a diagonal D.
    [[nodiscard]] bool pointwise() const { return pointwise_; }
    /// This rank's variables that act on very many rows, such as the amplitude of a whole source.
    [[nodiscard]] std::span<const PetscInt> dense_controls() const { return dense_controls_; }
    /// The row sums of |B| diag(d) |B|^T.
    [[nodiscard]] Owned<Vec> lump(Vec d);

private:
    /// Of K off its diagonal, of its diagonal, and of B.
    using Fingerprints = std::array<std::uint64_t, 3>;

    [[nodiscard]] Fingerprints fingerprints(bool new_pattern);
    void take_sources();

    const Model& model_;
    Part states_, controls_, rows_;
    Owned<Mat> jacobian_, sources_;
    MatrixWatch watch_;
    std::vector<bool> is_state_;  ///< for each column, as LocalRows counts them
    std::optional<Fingerprints> fingerprints_;

    Magnitudes magnitudes_;
    Owned<Vec> column_sums_;  ///< of |B|
    bool pointwise_ = false;
    std::vector<PetscInt> dense_controls_;
};

}  // namespace talweg::internal
