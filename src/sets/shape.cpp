#include "sets/shape.hpp"

#include <cmath>

#include "model/validation.hpp"

namespace talweg::internal {

namespace {

template <class Object>
void require_finite_entries(const char* name, Object object) {
    const std::string where = first_non_finite(object);
    Team(PetscObjectComm(as_object(object)))
        .require(where.empty() ? "" : std::string(name) + " holds " + where);
}

}  // namespace

void require_layout(const char* name, Vec data, Vec x) {
    if (!x) throw Error("a set was given a null point");
    if (!data) return;
    PetscLayout given = nullptr;
    PetscLayout wanted = nullptr;
    check(VecGetLayout(data, &given));
    check(VecGetLayout(x, &wanted));
    PetscBool same = given == wanted ? PETSC_TRUE : PETSC_FALSE;
    if (!same) check(PetscLayoutCompare(given, wanted, &same));
    if (same) return;
    if (global_size(data) == global_size(x)) {
        throw Error(std::string(name) + " and x are laid out differently over the ranks");
    }
    throw Error(std::string(name) + " has " + std::to_string(global_size(data)) +
                " entries, but x has " + std::to_string(global_size(x)));
}

void require_finite(const char* name, Vec data) {
    if (data) require_finite_entries(name, data);
}

void require_matrix(const char* name, Mat matrix) {
    if (!matrix) throw Error(std::string(name) + " is null");
    PetscBool assembled = PETSC_FALSE;
    check(MatAssembled(matrix, &assembled));
    if (!assembled) throw Error(std::string(name) + " is not assembled");
    require_finite_entries(name, matrix);
}

void require_size(const char* name, PetscReal size) {
    if (size >= 0 && std::isfinite(size)) return;
    throw Error(format("%s is %g, but must be finite and >= 0", name, size));
}

}  // namespace talweg::internal
