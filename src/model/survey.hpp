#pragma once

#include "model/model.hpp"

namespace talweg::internal {

/// A first look at a problem, for the price of one evaluation. The units are made from it.
struct Survey {
    Owned<Vec> sizes;  ///< the projected start, or zero where that is mere rounding noise
    Owned<Vec> guess;  ///< of the lengths, from those sizes and the bounds; positive
    Owned<Vec> x;      ///< the projected start, moved off the bounds if it has no value on them
    Owned<Vec> gradient;
    std::optional<PetscReal> f;  ///< nothing where x is outside the domain
};

Survey survey_start(Model& model, Vec start);

/// The smaller of each entry's sides that are neither zero nor missing, or 0. Null without sides.
Owned<Vec> sizes_of_sides(Vec lower_sides, Vec upper_sides);

/// Of the entries that are neither zero nor infinite; 0 if there is none.
PetscReal geometric_mean(Vec v, Team& team);

/// Replaces each entry for which the user has stated a size. Either vector may be null.
void take_stated_sizes(Vec stated, Vec sizes);

}  // namespace talweg::internal
