#include "petsc/krylov.hpp"

#include <petscdm.h>

#include <memory>
#include <utility>

#include "petsc/compat.hpp"
#include "petsc/vectors.hpp"

namespace talweg::internal {

namespace {

/// KSPSetType may replace a convergence test, so the alarm is heard by a monitor instead: it lowers
/// the iteration limit, which every Krylov method then obeys. solve_with puts the limit back.
PetscErrorCode listen_for_alarm(KSP ksp, PetscInt iteration, PetscReal /*norm*/, void* team) {
    return shielded([&] {
        if (iteration == 0 || static_cast<Team*>(team)->poll() == Alarm::none) return;
        check(KSPSetTolerances(ksp, PETSC_DEFAULT, PETSC_DEFAULT, PETSC_DEFAULT, iteration));
    });
}

struct Products {
    LinearMap apply, apply_transposed;
};

Products* products_of(Mat shell) {
    Products* products = nullptr;
    check(MatShellGetContext(shell, &products));
    return products;
}

template <LinearMap Products::*which>
PetscErrorCode multiply_by_shell(Mat matrix, Vec in, Vec out) {
    return shielded([&] { (products_of(matrix)->*which)(in, out); });
}

PetscErrorCode destroy_matrix_shell(Mat matrix) {
    return shielded([&] { delete products_of(matrix); });
}

PetscErrorCode apply_pc_shell(PC pc, Vec in, Vec out) {
    return shielded([&] {
        LinearMap* apply = nullptr;
        check(PCShellGetContext(pc, &apply));
        (*apply)(in, out);
    });
}

PetscErrorCode destroy_pc_shell(PC pc) {
    return shielded([&] {
        LinearMap* apply = nullptr;
        check(PCShellGetContext(pc, &apply));
        delete apply;
    });
}

template <class Function>
void set_operation(Mat matrix, MatOperation operation, Function* function) {
    check(MatShellSetOperation(matrix, operation, reinterpret_cast<void (*)()>(function)));
}

Owned<Mat> shell_of(PetscLayout rows, PetscLayout columns, Products products) {
    auto context = std::make_unique<Products>(std::move(products));
    Owned<Mat> matrix;
    check(MatCreateShell(rows->comm, rows->n, columns->n, rows->N, columns->N, context.get(),
                         matrix.out()));
    set_operation(matrix, MATOP_DESTROY, destroy_matrix_shell);
    const Products* owned_by_matrix = context.release();
    set_operation(matrix, MATOP_MULT, multiply_by_shell<&Products::apply>);
    set_operation(matrix, MATOP_MULT_TRANSPOSE,
                  owned_by_matrix->apply_transposed ? multiply_by_shell<&Products::apply_transposed>
                                                    : multiply_by_shell<&Products::apply>);
    return matrix;
}

}  // namespace

Owned<KSP> make_ksp(Team& team, const std::string& prefix) {
    Owned<KSP> ksp;
    check(KSPCreate(team.comm(), ksp.out()));
    check(KSPSetOptionsPrefix(ksp, prefix.c_str()));
    check(KSPMonitorSet(ksp, listen_for_alarm, &team, nullptr));
    return ksp;
}

PC pc_of(KSP ksp) {
    PC pc = nullptr;
    check(KSPGetPC(ksp, &pc));
    return pc;
}

bool has_flag(const std::string& prefix, const char* name) {
    PetscBool given = PETSC_FALSE;
    check(PetscOptionsHasName(nullptr, prefix.c_str(), name, &given));
    return given;
}

void lend_dm(Mat matrix, KSP ksp) {
    DM dm = nullptr;
    check(MatGetDM(matrix, &dm));
    if (dm) set_passive_dm(ksp, dm);
}

KrylovOutcome solve_with(KSP ksp, Team& team, Vec rhs, Vec solution) {
    PetscInt limit = 0;
    check(KSPGetTolerances(ksp, nullptr, nullptr, nullptr, &limit));
    check(KSPSolve(ksp, rhs, solution));
    check(KSPSetTolerances(ksp, PETSC_DEFAULT, PETSC_DEFAULT, PETSC_DEFAULT, limit));
    team.stop_if_alarmed();
    KrylovOutcome outcome{};
    check(KSPGetConvergedReason(ksp, &outcome.reason));
    check(KSPGetIterationNumber(ksp, &outcome.iterations));
    return outcome;
}

Owned<Mat> symmetric_shell(Vec layout, LinearMap apply) {
    PetscLayout both = nullptr;
    check(VecGetLayout(layout, &both));
    Owned<Mat> matrix = shell_of(both, both, {std::move(apply), {}});
    check(MatSetOption(matrix, MAT_SYMMETRIC, PETSC_TRUE));
    check(MatSetOption(matrix, MAT_SYMMETRY_ETERNAL, PETSC_TRUE));
    return matrix;
}

Owned<Mat> shell_like(Mat matrix, LinearMap apply, LinearMap apply_transposed) {
    PetscLayout rows = nullptr, columns = nullptr;
    check(MatGetLayouts(matrix, &rows, &columns));
    return shell_of(rows, columns, {std::move(apply), std::move(apply_transposed)});
}

void set_shell(PC pc, const char* name, LinearMap apply) {
    check(PCSetType(pc, PCNONE));  // frees an earlier shell's function
    check(PCSetType(pc, PCSHELL));
    check(PCShellSetName(pc, name));
    check(PCShellSetApply(pc, apply_pc_shell));
    check(PCShellSetApplyTranspose(pc, apply_pc_shell));
    check(PCShellSetDestroy(pc, destroy_pc_shell));
    check(PCShellSetContext(pc, new LinearMap(std::move(apply))));
}

}  // namespace talweg::internal
