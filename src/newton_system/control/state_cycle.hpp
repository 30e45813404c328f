#pragma once

#include <type_traits>
#include <vector>

#include "newton_system/control/state_block.hpp"
#include "newton_system/multigrid/multigrid.hpp"

namespace talweg::internal {

/// One multigrid cycle on states and multipliers together. With a PairBlock W is lumped, and with
/// a CurvedBlock it is on every level.
template <class Block>
class StateCycle : public StateBlock {
public:
    explicit StateCycle(const SystemContext& context)
        : multigrid_(context.model.team(), context.options.prefix + "amg_") {}

    void take_matrices(const PdeBlocks& equation, PdeBlocks::Changes changes,
                       const LumpedBlock& hessian, bool hessian_changed) override;
    void smooth(Vec f, Vec p) override;
    void take_diagonals(const StateDiagonals& diagonals) override;
    void solve(Vec f, Vec g, Vec y, Vec p) override;
    [[nodiscard]] Owned<Vec> state_units() const override;
    [[nodiscard]] Owned<Vec> row_sizes() const override;
    bool strengthen() override { return multigrid_.strengthen(); }
    [[nodiscard]] std::string description() const override { return "multigrid"; }

    [[nodiscard]] Multigrid<Block>& multigrid() { return multigrid_; }

private:
    static constexpr bool curved = std::is_same_v<Block, CurvedBlock>;

    const LumpedBlock* hessian_ = nullptr;
    Multigrid<Block> multigrid_;
    std::vector<Pair> solution_;
};

extern template class StateCycle<PairBlock>;
extern template class StateCycle<CurvedBlock>;

}  // namespace talweg::internal
