#pragma once

#include <talweg/tao.h>

#include "petsc/errors.hpp"
#include "support/fixtures.hpp"

namespace testing {

inline constexpr PetscErrorCode success{};

inline Owned<Tao> tao_from(Vec x, TaoType type = TAOTALWEG) {
    Owned<Tao> tao;
    check(TalwegTaoRegister());
    check(TaoCreate(PETSC_COMM_WORLD, tao.out()));
    check(TaoSetType(tao, type));
    check(TaoSetSolution(tao, x));
    return tao;
}

inline bool converges(Tao tao) {
    TaoConvergedReason reason = TAO_CONTINUE_ITERATING;
    check(TaoSolve(tao));
    check(TaoGetConvergedReason(tao, &reason));
    return reason > 0;
}

inline PetscErrorCode code_of_solve(Tao tao) {
    const talweg::internal::QuietErrors quiet;
    return TaoSolve(tao);
}

inline PetscReal objective_of(Tao tao) {
    PetscReal f = 0;
    check(TaoGetSolutionStatus(tao, nullptr, &f, nullptr, nullptr, nullptr, nullptr));
    return f;
}

/// The routine of a constant Hessian or Jacobian.
inline PetscErrorCode unchanged(Tao, Vec, Mat, Mat, void*) { return success; }

}  // namespace testing
