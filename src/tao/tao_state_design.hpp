#pragma once

#include <optional>
#include <talweg/reduced.hpp>

#include "tao/tao_routines.hpp"

namespace talweg::tao {

/// The state and design form of TAO's LCL, whose x is not TAO's.
///
/// It comes without second derivatives, and the full space then needs far more solves than the
/// reduced one. So that serves only for bounds on states, or if the options ask for its method.
class TaoStateDesign {
public:
    /// The Jacobians must have been evaluated.
    TaoStateDesign(Tao tao, TaoRoutines& routines, Vec start, const Options& options);
    TaoStateDesign(const TaoStateDesign&) = delete;
    TaoStateDesign& operator=(const TaoStateDesign&) = delete;

    [[nodiscard]] Problem problem() const;
    [[nodiscard]] Owned<Vec> from_tao(Vec v) const;
    void point_to_tao(Vec x, Vec out) const;
    /// For a gradient or multipliers. The states of a reduced space get zeros.
    void force_to_tao(Vec v, Vec out) const;

private:
    /// The states or the designs among TAO's variables.
    struct Share {
        Share(Vec whole, IS indices);
        void take(Vec whole, Vec part) const;
        [[nodiscard]] Owned<Vec> of(Vec whole) const;
        void put(Vec part, Vec whole) const;

        Owned<Vec> layout;
        Owned<VecScatter> scatter;
    };

    [[nodiscard]] StateEquation equation();
    /// Valid until the next call.
    [[nodiscard]] Vec joined(StateAndControl parts) const;

    Tao tao_;
    TaoRoutines& routines_;
    Owned<Vec> whole_;
    Share states_, designs_;
    std::optional<FullSpace> full_;
    std::optional<ReducedSpace> reduced_;
};

}  // namespace talweg::tao
