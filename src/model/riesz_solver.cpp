#include "model/riesz_solver.hpp"

#include "petsc/blocks.hpp"
#include "petsc/default_pcs.hpp"
#include "petsc/krylov.hpp"
#include "petsc/matrices.hpp"

namespace talweg::internal {

namespace {

bool is_sobolev(Mat aij) {
    Owned<Vec> diagonal;
    check(MatCreateVecs(aij, nullptr, diagonal.out()));
    check(MatGetDiagonal(aij, diagonal));
    return holds_derivatives(aij, diagonal);
}

/// Jacobi-scaled, a mass matrix is well conditioned on any mesh. With derivatives it is a PDE's.
void choose_preconditioner(PC pc, Mat aij) {
    if (!is_sobolev(aij)) return check(PCSetType(pc, PCJACOBI));
    if (!use_small_factorization(pc, aij)) use_factorization_or_multigrid(pc, aij);
}

}  // namespace

Owned<KSP> make_riesz_solver(Mat matrix, Team& team) {
    const std::string prefix = "talweg_riesz_";
    // A PC of the user's may need the matrix's own form, as a field split does a nest.
    const bool choose = has_entries(matrix) && !has_flag(prefix, "-pc_type");
    const Owned<Mat> entries = choose ? as_aij(matrix) : Owned<Mat>(matrix);
    Owned<KSP> ksp = make_ksp(team, prefix);
    check(KSPSetOperators(ksp, matrix, entries));
    check(KSPSetType(ksp, KSPCG));
    check(PCSetType(pc_of(ksp), PCNONE));
    if (choose) choose_preconditioner(pc_of(ksp), entries);
    check(KSPSetTolerances(ksp, 1e-12, PETSC_DEFAULT, PETSC_DEFAULT, 100'000));
    check(KSPSetFromOptions(ksp));
    return ksp;
}

}  // namespace talweg::internal
