#include "methods/interior_point/sides.hpp"

#include "petsc/vectors.hpp"

namespace talweg::internal::interior {

Sides::Sides(const Model& model) {
    std::size_t segment = 0;
    const auto list = [&](Vec lower_sides, Vec upper_sides, std::vector<PetscInt>& equal) {
        const Reading lower(lower_sides), upper(upper_sides);
        for (const Reading* side : {&lower, &upper}) {
            for (PetscInt i = 0; i < std::ssize(lower); ++i) {
                if (lower[i] == upper[i]) {
                    if (side == &lower) equal.push_back(i);
                } else if (is_bound((*side)[i])) {
                    index_.push_back(i);
                    bound.push_back((*side)[i]);
                }
            }
            starts_[++segment] = size();
        }
    };
    list(model.lower(), model.upper(), fixed_);
    list(model.row_lower(), model.row_upper(), equalities_);
    std::array counts{static_cast<PetscReal>(size()), static_cast<PetscReal>(fixed_.size())};
    model.team().reduce(counts);
    total_ = counts[0];
    any_fixed_ = counts[1] > 0;
}

}  // namespace talweg::internal::interior
