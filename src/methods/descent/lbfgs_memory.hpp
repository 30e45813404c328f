#pragma once

#include <optional>
#include <span>
#include <vector>

#include "methods/algorithm.hpp"
#include "petsc/vectors.hpp"

namespace talweg::internal {

/// The pairs (s, y) of L-BFGS, and the inverse Hessian H that they make of gamma M^-1.
///
/// The two-loop recursion needs only dot products among the pairs and the gradient. So it runs on
/// those numbers: one pass and one reduction find the new ones, and one more pass forms H g.
class LbfgsMemory {
public:
    struct Pair {
        Owned<Vec> s, y;
        Owned<Vec> riesz_y;  ///< M^-1 y; y itself without an inner product
        /// Entry d is the product of this y with s, or with M^-1 y, of the pair that is d older.
        std::vector<PetscReal> s_dot_y, y_dot_y;
        PetscReal s_dot_g = 0;
        PetscReal y_dot_g = 0;
    };

    LbfgsMemory(Model& model, std::size_t capacity);

    [[nodiscard]] bool empty() const { return count_ == 0; }
    [[nodiscard]] std::size_t capacity() const { return pairs_.size() - 1; }
    [[nodiscard]] std::size_t most_sums() const { return sums_.size(); }
    [[nodiscard]] PetscReal gamma() const { return gamma_; }
    /// The Euclidean norm of the gradient of the last update.
    [[nodiscard]] PetscReal gradient_norm() const { return gradient_norm_; }
    /// Forgets all pairs.
    void reset(PetscReal gamma);

    /// An update has three stages: fill the vectors of spare() if there is a new pair; reduce the
    /// shares that `products` returns, in place; and `commit`, which alone changes H.
    [[nodiscard]] const Pair& spare() const { return pairs_.back(); }
    [[nodiscard]] std::span<PetscReal> products(Vec g, bool with_spare);
    void commit();

    /// p = -H g for the gradient of the last update, given as M^-1 g.
    void direction(Vec riesz_g, Vec p);

    void archive(Archive& archive);

private:
    [[nodiscard]] std::size_t count_after_commit() const;
    [[nodiscard]] PetscReal y_dot_y(std::size_t i, std::size_t j) const;

    std::vector<Pair> pairs_;  ///< the newest first, and the spare one last
    std::size_t count_ = 0;
    PetscReal gamma_ = 1;
    PetscReal gradient_norm_ = 0;

    bool with_spare_ = false;
    std::vector<PetscReal> sums_, alpha_, beta_, weights_;
    std::vector<Vec> terms_;
    std::vector<std::optional<Reading>> open_;
};

}  // namespace talweg::internal
