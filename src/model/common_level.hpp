#pragma once

#include <array>
#include <optional>

#include "petsc/team.hpp"

namespace talweg::internal {

/// The typical size among distributed numbers, given by their logarithms.
///
/// Small numbers say little: they are tails, or the rounding errors of zeros. So it is the mean of
/// the top few decades. But a few numbers far above the rest are passed over, as one huge load is.
class CommonLevel {
public:
    /// NaN is ignored.
    void add(PetscReal logarithm);
    /// Nothing if no rank has added any. Collective, and final. `with_outliers` passes none over.
    [[nodiscard]] std::optional<PetscReal> find(Team& team, bool with_outliers = false);

    /// After `find`: whether there was just one number.
    [[nodiscard]] bool is_lone() const;

private:
    static constexpr int bins = 400;            ///< each for a factor of e
    std::array<PetscReal, 2 * bins> totals_{};  ///< the counts, then the sums
};

}  // namespace talweg::internal
