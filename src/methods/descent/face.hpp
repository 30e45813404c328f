#pragma once

#include <cmath>
#include <optional>
#include <span>
#include <vector>

#include "line_search/sample.hpp"
#include "petsc/vectors.hpp"

namespace talweg::internal {

/// A face of the box: the variables that a step holds on a bound, and the free ones. It finds the
/// products of L-BFGS's pairs over each of the two sets.
///
/// With a positive diagonal D, the columns are D^-1/2 s and D^1/2 y of each pair in turn, and last
/// D^-1/2 p. The plain step p takes the held variables to their bounds, and is -D g for the others.
class Face {
public:
    Face(Model& model, std::size_t most_pairs);

    /// Holds the variables that `wish` would take across a bound.
    void choose(const Sample& sample, Vec diagonal, Vec wish);
    /// A step whose projection follows `wish` in the free variables, and holds the others.
    void complete(const Sample& sample, Vec wish, Vec out) const;

    struct Review {
        PetscReal slope;  ///< g.s for the completed step, once it is projected
        bool fits;        ///< `choose` would keep this face
    };
    /// Collective.
    [[nodiscard]] Review review(const Sample& sample, Vec wish) const;

    /// This rank's shares of all that follows, to be reduced in place. `pairs` has s, y, s, y, ...
    [[nodiscard]] std::span<PetscReal> products(std::span<const Vec> pairs, Vec diagonal, Vec g);
    [[nodiscard]] std::size_t most_sums() const { return sums_.size(); }

    [[nodiscard]] PetscReal free(std::size_t i, std::size_t j) const {
        return sums_[at(i, j, false)];
    }
    [[nodiscard]] PetscReal held(std::size_t i, std::size_t j) const {
        return sums_[at(i, j, true)];
    }
    [[nodiscard]] PetscReal all(std::size_t i, std::size_t j) const {
        return free(i, j) + held(i, j);
    }
    /// g.p over the held variables, and |g| over the free ones.
    [[nodiscard]] PetscReal held_slope() const { return sums_[slope]; }
    [[nodiscard]] PetscReal gradient_norm() const { return std::sqrt(sums_[g_dot_g]); }

    /// Makes the products those that follow from column i -= factor * column j.
    void subtract(std::size_t i, PetscReal factor, std::size_t j);

private:
    enum class Place : char { free, lower, upper };
    /// The sums start with these. Two triangles follow, which share one array: the held variables'
    /// is the upper, and the free ones' the lower, one row further down.
    enum Sum : std::size_t { slope, g_dot_g, triangles };

    [[nodiscard]] static Place place_of(PetscReal move, PetscReal down, PetscReal up);
    [[nodiscard]] std::size_t at(std::size_t i, std::size_t j, bool held) const;
    void add_block(std::size_t free_rows, std::size_t rows);

    Model& model_;
    std::vector<Place> places_;
    Owned<Vec> plain_step_;
    std::size_t columns_ = 0;
    std::vector<PetscReal> sums_, block_;
    std::vector<std::optional<Reading>> open_;
};

}  // namespace talweg::internal
