#pragma once

#include <optional>
#include <utility>

#include "methods/algorithm.hpp"

namespace talweg::internal {

/// A copy of the best iterate so far, for a run that ends before it converges.
///
/// Nearly optimal points rank first, by their KKT residuals; then feasible ones, by their
/// objective; then the others, by their infeasibility.
class BestPoint {
public:
    explicit BestPoint(PetscReal acceptable_tolerance) : acceptable_(acceptable_tolerance) {}

    /// Ranks the latest iterate.
    void consider(const Progress& progress);
    /// Copies the latest iterate if it is the best, before a step overwrites it.
    void preserve(const Point& latest);
    /// Frees the copies if the latest iterate is the best.
    void make_room();
    /// Requires is_earlier().
    [[nodiscard]] Point point() const { return {x_, y_, z_}; }
    [[nodiscard]] PetscReal barrier_parameter() const { return barrier_parameter_; }
    /// Whether the best iterate is another than the latest.
    [[nodiscard]] bool is_earlier() const { return is_earlier_; }

    /// Leaves out a best point that is the latest: a resumed run considers that one again.
    void archive(Archive& archive, const Model& model);

private:
    using Rank = std::pair<int, PetscReal>;

    PetscReal acceptable_;
    std::optional<Rank> rank_;
    Owned<Vec> x_, y_, z_;
    PetscReal barrier_parameter_ = 0;
    bool is_earlier_ = false;
};

}  // namespace talweg::internal
