#pragma once

#include <optional>
#include <talweg/reduced.hpp>

#include "tao/design_space.hpp"
#include "tao/tao_routines.hpp"

namespace talweg::tao {

/// The state and design form of TAO's LCL, whose x is not TAO's.
///
/// The full space serves only if the options ask for its method. Where it works it takes about as
/// many solves as the reduced one, but its Krylov method cannot cope with cheap designs when only
/// the program's own inverse is at hand.
class TaoStateDesign {
public:
    /// For bounds on states it chooses the method, unless the options do.
    TaoStateDesign(Tao tao, TaoRoutines& routines, Vec start, Options& options);
    TaoStateDesign(const TaoStateDesign&) = delete;
    TaoStateDesign& operator=(const TaoStateDesign&) = delete;

    [[nodiscard]] Problem problem();
    [[nodiscard]] Owned<Vec> from_tao(Vec v) const;
    void point_to_tao(Vec x, Vec out);
    /// For a gradient or multipliers. In the reduced space the states get `y`, or else zeros.
    void force_to_tao(Vec v, Vec y, Vec out) const;
    void forget_values();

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
    std::optional<DesignSpace> reduced_;
};

}  // namespace talweg::tao
