#pragma once

#include "line_search/step_length.hpp"

namespace talweg::internal {

/// The step rule for a move from x toward another point of the set. No step exceeds 1.
class SegmentSteps {
public:
    /// A fixed step of no given size is 1, and a schedule without a function is 2 / (k + 2).
    /// Throws Error for a rule that could leave the set.
    SegmentSteps(const Options& options, const char* method, StepLength::Kind usual);

    [[nodiscard]] bool monotone() const { return rule_ && rule_->monotone(); }
    [[nodiscard]] bool fixed() const { return rule_ && rule_->kind() == StepLength::Kind::fixed; }
    [[nodiscard]] std::string description() const;

    /// The step of iteration k along `segment`. An optimal one is searched from `guess`.
    [[nodiscard]] std::optional<Trial> find(Path& path, Vec segment, PetscInt k,
                                            PetscReal guess = 1) const;

private:
    std::optional<StepLength> rule_;  ///< missing for 2 / (k + 2)
};

}  // namespace talweg::internal
