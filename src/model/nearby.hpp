#pragma once

#include <array>

#include "model/model.hpp"

// Looks at the problem close to a point, without leaving the bounds or the set.

namespace talweg::internal {

/// out = x + share * move, with an entry's move reversed where it would cross a bound.
void place_nearby(Model& model, Vec x, PetscReal share, Vec move, Vec out);

/// Moves of about these lengths to try at a venture: all up, all down, and mixed.
std::array<Owned<Vec>, 3> venturous_moves(Vec lengths);

/// Estimates |F'||lengths| from the changes of a function over small moves from x, where it has the
/// value `at_x`. `function` fills its second argument, or returns false, which counts as no change.
void probe_changes(Model& model, const std::function<bool(Vec, Vec)>& function, Vec x, Vec at_x,
                   Vec lengths, Vec out, int probes = 2, int first = 0);

/// The same for the objective's gradient, so that it estimates |H||lengths|.
void probe_curvature(Model& model, Vec x, Vec gradient, Vec lengths, Vec out, int probes = 2,
                     int first = 0);

}  // namespace talweg::internal
