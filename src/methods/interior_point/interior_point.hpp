#pragma once

#include "methods/interior_point/newton_step.hpp"

// The two forms of the primal-dual interior-point method; make_interior_point picks one.

namespace talweg::internal::interior {

/// A method whose iterates only approach the sides that are active.
class InteriorMethod : public Algorithm {
public:
    [[nodiscard]] virtual const Iterate& iterate() const = 0;
    [[nodiscard]] virtual const NewtonStep& newton() const = 0;
    [[nodiscard]] virtual Curvature curvature() = 0;
    /// Brings the model's matrices to a point, with y as its multipliers.
    virtual void move_matrices(const Point& /*to*/) {}
    [[nodiscard]] Point point() const final { return iterate().point(); }
};

/// Mehrotra's method, for a convex quadratic objective under linear constraints.
std::unique_ptr<InteriorMethod> make_convex_method(const Context& context);

/// The filter line-search method, for everything else.
std::unique_ptr<InteriorMethod> make_filter_method(const Context& context);

}  // namespace talweg::internal::interior
