#include "sets/conjugate_gradients.hpp"

#include <algorithm>
#include <utility>

#include "petsc/vectors.hpp"

namespace talweg::internal {

ConjugateGradients::ConjugateGradients(Vec layout, LinearMap apply, LinearMap precondition) {
    const Owned<Mat> matrix = symmetric_shell(layout, std::move(apply));
    PC pc = nullptr;
    check(KSPCreate(comm_of(layout), ksp_.out()));
    check(KSPSetOperators(ksp_, matrix, matrix));
    check(KSPSetType(ksp_, KSPCG));
    check(KSPSetNormType(ksp_, KSP_NORM_NATURAL));  // it costs no reduction of its own
    check(KSPGetPC(ksp_, &pc));
    set_shell(pc, "Jacobi", std::move(precondition));
    const PetscInt limit = 1000 + 20 * std::min<PetscInt>(global_size(layout), 5000);
    check(KSPSetTolerances(ksp_, 1e-14, PETSC_DEFAULT, 1e12, limit));
}

bool ConjugateGradients::solve(Vec rhs, Vec solution, PetscReal noise) {
    check(KSPSetTolerances(ksp_, PETSC_DEFAULT, std::max(noise, 1e-300), PETSC_DEFAULT,
                           PETSC_DEFAULT));
    check(KSPSolve(ksp_, rhs, solution));
    KSPConvergedReason reason{};
    check(KSPGetConvergedReason(ksp_, &reason));
    return reason > 0;
}

}  // namespace talweg::internal
