#pragma once

#include <optional>
#include <utility>

#include "methods/algorithm.hpp"

namespace talweg::internal {

/// A copy of the best iterate so far, for a run that ends before it converges.
///
/// Nearly optimal points rank first, by their KKT residuals; then feasible ones, by their
/// objective; then the others, by their infeasibility. But a nearly feasible point also beats one
/// whose objective and KKT residuals are both larger: otherwise a start that happens to be feasible
/// would outrank all the work of a method that becomes feasible only in the end.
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
    struct Merit {
        PetscReal objective = 0;
        PetscReal infeasibility = 0;
        PetscReal error = 0;  ///< the largest KKT residual
    };

    [[nodiscard]] std::pair<int, PetscReal> rank(const Merit& merit) const;
    [[nodiscard]] bool beats_the_best(const Merit& merit) const;

    PetscReal acceptable_;
    std::optional<Merit> best_;
    Owned<Vec> x_, y_, z_;
    PetscReal barrier_parameter_ = 0;
    bool is_earlier_ = false;
};

}  // namespace talweg::internal
