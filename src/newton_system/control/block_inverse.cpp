#include "newton_system/control/block_inverse.hpp"

#include <algorithm>
#include <utility>

#include "newton_system/direct/factorization.hpp"
#include "newton_system/iterative/preconditioner.hpp"
#include "petsc/blocks.hpp"
#include "petsc/default_pcs.hpp"
#include "petsc/vectors.hpp"

namespace talweg::internal {

namespace {

/// The outer iteration mends what these solves leave, far more cheaply than they could.
constexpr PetscReal rough_tolerance = 1e-2;

bool is_factorization(PC pc) {
    PetscBool found = PETSC_FALSE;
    check(PetscObjectTypeCompareAny(as_object(pc), &found, PCLU, PCCHOLESKY, PCILU, PCICC,
                                    PCREDUNDANT, ""));
    return found;
}

/// For its lifetime, a KSP solves from zero, to at most this accuracy, and sets nothing up.
class Borrowed {
public:
    Borrowed(KSP ksp, PetscReal tolerance) : ksp_(ksp) {
        check(KSPGetTolerances(ksp, &tolerance_, nullptr, nullptr, nullptr));
        check(KSPGetInitialGuessNonzero(ksp, &has_guess_));
        check(KSPGetReusePreconditioner(ksp, &reuses_));
        check(set(std::max(tolerance, tolerance_), PETSC_FALSE, PETSC_TRUE));
    }
    Borrowed(const Borrowed&) = delete;
    Borrowed& operator=(const Borrowed&) = delete;
    ~Borrowed() { check_quietly(set(tolerance_, has_guess_, reuses_)); }

private:
    PetscErrorCode set(PetscReal tolerance, PetscBool has_guess, PetscBool reuses) {
        PetscCall(KSPSetTolerances(ksp_, tolerance, PETSC_DEFAULT, PETSC_DEFAULT, PETSC_DEFAULT));
        PetscCall(KSPSetInitialGuessNonzero(ksp_, has_guess));
        return KSPSetReusePreconditioner(ksp_, reuses);
    }

    KSP ksp_;
    PetscReal tolerance_ = 0;
    PetscBool has_guess_ = PETSC_FALSE, reuses_ = PETSC_FALSE;
};

}  // namespace

bool is_chosen(const BlockSolver& solver, const std::string& prefix) {
    return is_given(solver) || has_flag(prefix, "-pc_type") || has_flag(prefix, "-ksp_type");
}

BlockInverse::BlockInverse(Team& team, BlockSolver given, const std::string& prefix,
                           std::string name)
    : team_(team),
      given_(std::move(given)),
      prefix_(prefix),
      name_(std::move(name)),
      users_(is_chosen(given_, prefix)),
      ksp_(given_.ksp) {
    if (given_.pc) {
        check(KSPCreate(team.comm(), ksp_.out()));
        check(KSPSetType(ksp_, KSPPREONLY));
        check(KSPSetPC(ksp_, given_.pc));
    }
    PetscBool has_matrix = PETSC_FALSE;
    if (ksp_) check(KSPGetOperatorsSet(ksp_, &has_matrix, nullptr));
    takes_matrices_ = !given_.solve && !has_matrix;
}

/// The user's solver goes back as it came, without a matrix.
BlockInverse::~BlockInverse() {
    if (takes_matrices_ && !is_own() && !PetscFinalizeCalled)
        check_quietly(KSPSetOperators(ksp_, nullptr, nullptr));
}

Owned<KSP> BlockInverse::new_ksp(Mat matrix) const {
    Owned<KSP> ksp;
    check(KSPCreate(team_.comm(), ksp.out()));
    check(KSPSetOptionsPrefix(ksp, prefix_.c_str()));
    check(KSPSetOperators(ksp, matrix, matrix));
    check(KSPSetType(ksp, KSPPREONLY));
    check(KSPSetTolerances(ksp, rough_tolerance, PETSC_DEFAULT, PETSC_DEFAULT, PETSC_DEFAULT));
    if (!users_) {
        require_room_for_lu(matrix, prefix_);
        use_factorization(pc_of(ksp), matrix, symmetric_);
    }
    lend_dm(matrix, ksp);
    check(KSPSetFromOptions(ksp));
    return ksp;
}

void BlockInverse::set_up(Mat given) {
    const Owned<Mat> matrix = users_ ? Owned<Mat>(given) : with_stored_diagonal(as_aij(given));
    const bool was_symmetric = std::exchange(symmetric_, acts_symmetric(matrix));
    if (given_.solve) {
        if (symmetric_ || given_.solve_transposed) return;
        throw Error(name_ + ".solve_transposed is missing, and the matrix is not symmetric");
    }
    // A KSP keeps its analysis for new values in the same matrix.
    const bool new_pattern = watch_.look(matrix) == MatrixWatch::Change::pattern;
    if (is_own() && (new_pattern || symmetric_ != was_symmetric)) {
        ksp_ = {};
        ksp_ = new_ksp(matrix);
    }
    if (takes_matrices_) check(KSPSetOperators(ksp_, matrix, matrix));
    require_set_up(ksp_);
    transposed_ksp_ = {};
    if (!is_own() || symmetric_ || is_factorization(pc_of(ksp_))) return;

    const Owned<Mat> transpose = transpose_of(matrix);
    carry_over(as_object(matrix), transpose);
    transposed_ksp_ = new_ksp(transpose);
    require_set_up(transposed_ksp_);
}

void BlockInverse::require_set_up(KSP ksp) const {
    check(KSPSetUp(ksp));
    check(KSPSetUpOnBlocks(ksp));
    require_success(pc_of(ksp), team_);
}

void BlockInverse::solve(Vec rhs, Vec solution) {
    if (given_.solve) return by_callback(".solve", given_.solve, rhs, solution);
    by_ksp(ksp_, KSPSolve, rhs, solution);
}

void BlockInverse::solve_transposed(Vec rhs, Vec solution) {
    if (given_.solve_transposed)
        return by_callback(".solve_transposed", given_.solve_transposed, rhs, solution);
    if (symmetric_) return solve(rhs, solution);
    if (transposed_ksp_) return by_ksp(transposed_ksp_, KSPSolve, rhs, solution);
    try {
        by_ksp(ksp_, KSPSolveTranspose, rhs, solution);
    } catch (const Error& error) {
        throw Error(name_ + " cannot solve with the transpose, so it needs solve_transposed: " +
                    error.what());
    }
}

void BlockInverse::by_ksp(KSP ksp, Solve solve, Vec rhs, Vec solution) const {
    const Borrowed borrowed(ksp, given_.ksp ? rough_tolerance : 0);
    check(solve(ksp, rhs, solution));
}

void BlockInverse::by_callback(const char* field, const Callback<Vec, Vec>& solve, Vec rhs,
                               Vec solution) {
    check(VecSet(solution, 0));
    call_users_solver(team_, (name_ + field).c_str(), [&] { solve(rhs, solution); });
}

std::string BlockInverse::description() const {
    if (!users_) return "a factorization";
    KSPType method = nullptr;
    PCType type = nullptr;
    if (ksp_) check(KSPGetType(ksp_, &method));
    if (ksp_) check(PCGetType(pc_of(ksp_), &type));
    return method && type ? format("the user's solver (%s, %s)", method, type)
                          : "the user's solver";
}

}  // namespace talweg::internal
