#pragma once

#include <array>
#include <vector>

#include "checkpoint/spaces.hpp"
#include "methods/algorithm.hpp"

namespace talweg::internal {

/// A few numbers that tell one problem from another of the same sizes, or from itself in another
/// order. They are compared with a tolerance, because rounding changes with the number of ranks.
///
/// Functions are sampled at a witness: an irregular point near the first start, which every
/// checkpoint carries. The start itself is often zero, where most coefficients do not show. The
/// rules for the witness and for the weights are part of the checkpoint format.
class Fingerprint {
public:
    Fingerprint(Model& model, Spaces& spaces) : model_(model), spaces_(spaces) {}

    /// For a run that starts from x.
    void take(Vec x);
    void archive(Archive& archive);
    [[nodiscard]] Vec start() const { return start_; }

    struct Difference {
        const char* part = "";  ///< such as "bounds"
        PetscReal relative = 0;
    };
    /// The first part of the problem that differs from the loaded fingerprint by more than
    /// `tolerance`, or else the part that differs most.
    Difference compare(PetscReal tolerance);

private:
    enum Part { bounds, sides, set, objective, constraints, parts };
    /// Pairs of a value and the size that its error is relative to.
    using Sample = std::vector<PetscReal>;

    Owned<Vec> witness();
    /// Empty where the problem has no such part, or no value at the witness.
    Sample sample(Part part);
    Sample sample_set();
    Sample sample_sides(Space space, Vec lower, Vec upper);
    Sample sketch(Space space, Vec v);
    Owned<Vec> irregular_vector();

    Model& model_;
    Spaces& spaces_;
    Owned<Vec> start_;
    PetscReal reach_ = 1;  ///< how far the witness lies from it
    std::array<Sample, parts> samples_;
};

}  // namespace talweg::internal
