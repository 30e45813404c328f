#pragma once

#include <talweg/owned.hpp>

#include "petsc/team.hpp"

namespace talweg::internal {

/// The order of a vector's entries that does not depend on the number of ranks.
///
/// A DMDA has one, and so have a DMPlex that was distributed after DMSetUseNatural and a
/// DMComposite of those. Any other vector is taken in its global order.
class NaturalOrder {
public:
    /// A `layout` without a DM is taken to lie on the grid of `neighbour`, if it is split as that
    /// is: constraints often come from MatCreateVecs. Collective.
    NaturalOrder(Vec layout, Team& team, Vec neighbour = nullptr);

    /// Whether the order is a DMDA's, and so surely the same on any number of ranks.
    [[nodiscard]] bool on_grid() const { return on_grid_; }
    /// A vector with the local sizes of `layout`, which `gather` may overwrite.
    [[nodiscard]] Vec buffer();
    /// The entries of v in natural order: either v itself or buffer().
    [[nodiscard]] Vec gather(Vec v);
    /// Sets v to the entries that buffer() holds in natural order.
    void scatter(Vec v);

private:
    Owned<Vec> layout_, buffer_;
    Owned<VecScatter> to_natural_;  ///< null where the two orders agree
    bool on_grid_ = false;
};

}  // namespace talweg::internal
