#pragma once

#include "methods/algorithm.hpp"

// The two forms of the primal-dual interior-point method; make_interior_point picks one.

namespace talweg::internal {

/// Mehrotra's method, for a convex quadratic objective under linear constraints.
std::unique_ptr<Algorithm> make_convex_interior_point(const Context& context);

/// The filter line-search method, for everything else.
std::unique_ptr<Algorithm> make_filter_interior_point(const Context& context);

}  // namespace talweg::internal
