#pragma once

#include <memory>

#include "newton_system/control/pde_blocks.hpp"
#include "newton_system/direct/factorization.hpp"
#include "newton_system/direct/kkt_matrix.hpp"

namespace talweg::internal {

/// An exact solve of the Newton equations around the states that bounds hold, with all else fixed.
///
/// There K no longer rules the rough functions, and the multipliers hang on the fine structure of
/// B G^-1 B^T, which lumping has lost: the control may be smooth, at its own bound, or elsewhere.
class Patch {
public:
    /// `held` is 1 on held states, by nodes. Null where there are none, or too many, or the matrix
    /// has no entries.
    static std::unique_ptr<Patch> around(Vec held, const NewtonMatrix& matrix,
                                         const PdeBlocks& equation, const SystemContext& context);

    Patch(Part variables, Part rows, const NewtonMatrix& matrix, const std::string& prefix);

    void apply(BlockVector residual, BlockVector correction);

private:
    Part variables_, rows_;
    Scaling scaling_;
    Owned<Vec> primal_, dual_, in_, out_;
    KktMatrix kkt_;
    std::unique_ptr<Factorization> factors_;
};

}  // namespace talweg::internal
