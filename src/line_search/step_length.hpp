#pragma once

#include <optional>
#include <string>
#include <talweg/options.hpp>

#include "line_search/searches.hpp"

namespace talweg::internal {

/// The step rule that the options ask for.
class StepLength {
public:
    enum class Kind {
        // Taken as they are given.
        fixed,
        schedule,
        users,
        // These never let f rise.
        safe,  ///< fixed, but halved for good whenever f falls by less than t = 1/C guarantees
        backtracking,
        armijo,
        optimal,
        wolfe,
    };

    /// `usual` stands for StepRule::automatic, and `unset_fixed` for a fixed step of no given size.
    /// Throws Error for options that contradict each other.
    StepLength(const Options& options, Kind usual, Kind unset_fixed);

    [[nodiscard]] Kind kind() const { return kind_; }
    [[nodiscard]] bool monotone() const { return kind_ >= Kind::safe; }
    /// Such as "Armijo steps".
    [[nodiscard]] std::string description() const;

    /// The step of iteration k. `guess` serves where the options name no size. The user's line
    /// search sees path.direction(), so its scale must be 1. `flatness` is that of Wolfe steps.
    [[nodiscard]] std::optional<Trial> find(Path& path, PetscInt k, PetscReal guess,
                                            PetscReal flatness = wolfe_flatness) const;

private:
    const Options& options_;
    Kind kind_;
};

}  // namespace talweg::internal
