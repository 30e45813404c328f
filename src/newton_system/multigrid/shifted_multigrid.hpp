#pragma once

#include "newton_system/multigrid/multigrid.hpp"

namespace talweg::internal {

/// Multigrid on H + diag(D), for any symmetric H with entries and any D >= 0, infinite ones too.
/// The cycle is positive definite even where H is not.
class ShiftedMultigrid {
public:
    ShiftedMultigrid(Team& team, std::string prefix, Coarsening coarsening = Coarsening::quick)
        : multigrid_(team, std::move(prefix), coarsening) {}

    /// `negligible` holds a curvature for each unknown, to stand in where H has none.
    void set_matrix(Mat matrix, Vec negligible);
    void set_shift(Vec shift);
    void apply(Vec in, Vec out);

    [[nodiscard]] const Level<SingleBlock>& finest() const { return multigrid_.finest(); }
    /// Call set_matrix next.
    bool strengthen() { return multigrid_.strengthen(); }

private:
    Multigrid<SingleBlock> multigrid_;
    Owned<Vec> lift_;  ///< null where none is needed
};

}  // namespace talweg::internal
