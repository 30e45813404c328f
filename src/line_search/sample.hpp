#pragma once

#include <array>

#include "model/model.hpp"

namespace talweg::internal {

/// A point with its value and gradient. Sizes are max norms.
struct Sample {
    Owned<Vec> x, g;
    /// M^-1 g, for a method that keeps it. A Path only carries it along.
    Owned<Vec> riesz_g;
    PetscReal f = 0;
    PetscReal x_size = 0;
    PetscReal g_size = 0;
    PetscReal free_g_size = 0;  ///< without the entries that push against a bound
    PetscInt calls = -1;  ///< the model's count right after it evaluated this point, if it did
};

/// This rank's share of all that is asked about a move s from one sample to another, with the
/// change y of the gradient. One pass over the vectors finds it; with bounds it spares s_size.
struct Comparison {
    enum Sum { objective, g_dot_s, s_dot_y, s_dot_s, y_dot_y, scaled_s, scaled_y, sum_count };
    enum Maximum { x_size, g_size, free_g_size, s_size, maximum_count };
    std::array<PetscReal, sum_count> sums{};
    std::array<PetscReal, maximum_count> maxima{};
};

/// What the pass needs besides the two samples.
struct ComparisonData {
    Vec lower = nullptr;  ///< both null without bounds
    Vec upper = nullptr;
    Vec linear = nullptr;     ///< b of a quadratic: the pass then sums x.Ax/2 + b.x too
    bool add_linear = false;  ///< `to.g` holds Ax, and the pass adds b
    Vec diagonal = nullptr;   ///< D: a second pass then sums s.D^-1 s and y.D y
};

Comparison compare(const Sample& from, const Sample& to, const ComparisonData& data);

}  // namespace talweg::internal
