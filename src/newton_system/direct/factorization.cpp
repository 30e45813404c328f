#include "newton_system/direct/factorization.hpp"

#include <algorithm>
#include <vector>

#include "petsc/matrices.hpp"
#include "petsc/team.hpp"
#include "petsc/vectors.hpp"

namespace talweg::internal {

namespace {

#if defined(PETSC_HAVE_SUITESPARSE)
constexpr MatOrderingType minimum_degree = MATORDERINGAMD;
#else
constexpr MatOrderingType minimum_degree = MATORDERINGND;
#endif

struct Cost {
    PetscReal entries = 0;
    PetscReal operations = 0;
};

/// The size of the factor under an ordering, by walks up the elimination tree. It gives up, with
/// nothing, as soon as the operations exceed `limit`.
std::optional<Cost> cost_of(Mat matrix, IS ordering, PetscReal limit) {
    const LocalRows rows(matrix);
    const PetscInt n = rows.rows();
    const PetscInt* order = nullptr;
    check(ISGetIndices(ordering, &order));
    std::vector<PetscInt> position(n), parent(n, -1), visited(n, -1), count(n, 0);
    for (PetscInt k = 0; k < n; ++k) position[order[k]] = k;
    Cost cost;
    for (PetscInt k = 0; k < n && cost.operations <= limit; ++k) {
        for (PetscInt e = rows.own().starts[order[k]]; e < rows.own().starts[order[k] + 1]; ++e) {
            for (PetscInt j = position[rows.own().columns[e]]; j < k && visited[j] != k;
                 j = parent[j]) {
                if (parent[j] < 0) parent[j] = k;
                visited[j] = k;
                cost.entries += 1;
                cost.operations += 2 * static_cast<PetscReal>(++count[j]);
            }
        }
    }
    check(ISRestoreIndices(ordering, &order));
    return cost.operations <= limit ? std::optional(cost) : std::nullopt;
}

}  // namespace

bool Factorization::can_pivot() { return PetscDefined(HAVE_MUMPS); }

Factorization::Factorization(Mat matrix, PetscReal pivot_threshold, const std::string& prefix)
    : matrix_(matrix), pivot_threshold_(pivot_threshold), prefix_(prefix) {
    check(MatSetOptionsPrefixFactor(matrix_, prefix.c_str()));
    check(MatFactorInfoInitialize(&info_));
    info_.shifttype = MAT_SHIFT_NONE;
    info_.zeropivot = 0;
    const bool alone = Team(PetscObjectComm(as_object(matrix))).size() == 1;
    if (alone && pivot_threshold == 0 && analyse_simplicial()) return;
    analyse_with_mumps();
}

/// PETSc's own factorization has none of MUMPS's cost for each front, and none of its dense
/// kernels: it is the faster while the factor stays sparse.
bool Factorization::analyse_simplicial() {
    Owned<IS> ordering, same;
    PetscInt size = 0;
    MatInfo stored;
    check(MatGetOrdering(matrix_, minimum_degree, ordering.out(), same.out()));
    check(MatGetSize(matrix_, &size, nullptr));
    check(MatGetInfo(matrix_, MAT_LOCAL, &stored));
    const PetscReal limit = can_pivot() ? 2e7 + 1.5e4 * size : PETSC_MAX_REAL;
    const std::optional<Cost> cost = cost_of(matrix_, ordering, limit);
    if (!cost) return false;
    cost_in_solves_ = cost->operations / (4 * cost->entries + size);
    info_.fill = 1 + 2 * (cost->entries + size) / stored.nz_used;
    check(MatGetFactor(matrix_, MATSOLVERPETSC, MAT_FACTOR_CHOLESKY, factor_.out()));
    check(MatCholeskyFactorSymbolic(factor_, matrix_, ordering, &info_));
    return true;
}

#if defined(PETSC_HAVE_MUMPS)

void Factorization::analyse_with_mumps() {
    by_mumps_ = true;
    check(MatGetFactor(matrix_, MATSOLVERMUMPS, MAT_FACTOR_CHOLESKY, factor_.out()));
    check(MatMumpsSetIcntl(factor_, 13, 1));  // no ScaLAPACK at the root, which hides the inertia
    check(MatMumpsSetIcntl(factor_, 14, spare_percent_));
    // Count zero pivots and go on: after an error, PETSc would need a new analysis.
    check(MatMumpsSetIcntl(factor_, 24, 1));
    check(MatMumpsSetCntl(factor_, 3, -1e-200));
    check(MatMumpsSetCntl(factor_, 1, pivot_threshold_));
    // The values change by many orders of magnitude, so the analysis must not look at them: no
    // matching, no ordering by 2x2 pivots, and a scaling, if any, from each matrix in turn.
    check(MatMumpsSetIcntl(factor_, 6, 0));
    check(MatMumpsSetIcntl(factor_, 12, 1));
    check(MatMumpsSetIcntl(factor_, 8, pivot_threshold_ == 0 ? 0 : 7));
    check(MatCholeskyFactorSymbolic(factor_, matrix_, nullptr, &info_));

    PetscReal operations = 0;
    PetscInt entries = 0;
    PetscInt size = 0;
    check(MatMumpsGetRinfog(factor_, 1, &operations));
    check(MatMumpsGetInfog(factor_, 20, &entries));  // negative for millions
    check(MatGetSize(matrix_, &size, nullptr));
    // Dense kernels run some ten times faster than a solve does.
    cost_in_solves_ = operations / (40 * (entries < 0 ? -1e6 * entries : entries) + size);
}

bool Factorization::enlarge_workspace() {
    constexpr PetscInt most_percent = 100'000;
    constexpr PetscInt allocation_failed = -13;
    PetscInt code = 0;
    PetscInt percent = 0;
    check(MatMumpsGetInfog(factor_, 1, &code));
    check(MatMumpsGetIcntl(factor_, 14, &percent));
    if (code == allocation_failed || percent > most_percent) {
        throw Stop(Status::linear_solver_failed,
                   "MUMPS ran out of memory (INFOG(1) = " + std::to_string(code) + ")");
    }
    // Integer or real workspace, or a buffer for messages, was too small.
    if (!std::ranges::count(std::initializer_list<PetscInt>{-8, -9, -14, -15, -17, -20}, code))
        return false;
    ++enlargements_;
    spare_percent_ = 4 * std::max<PetscInt>(percent, 25);
    analyse_with_mumps();
    check(MatMumpsSetIcntl(factor_, 14, spare_percent_));  // over a flag that the analysis has read
    return true;
}

#else

void Factorization::analyse_with_mumps() {
    const std::string& prefix = prefix_;
    throw Error(
        "a direct solve on several ranks needs a PETSc with MUMPS; without it, run on one "
        "rank, or name another solver, as in -" +
        prefix + "pc_type lu -" + prefix + "pc_factor_mat_solver_type superlu_dist");
}

bool Factorization::enlarge_workspace() { return false; }

#endif

MatFactorError Factorization::error() const {
    MatFactorError error = MAT_FACTOR_NOERROR;
    check(MatFactorGetError(factor_, &error));
    return error;
}

std::optional<PetscInt> Factorization::factorize() {
    if (by_mumps_ && error() != MAT_FACTOR_NOERROR) analyse_with_mumps();
    do {
        check(MatFactorClearError(factor_));
        check(MatCholeskyFactorNumeric(factor_, matrix_, &info_));
    } while (error() != MAT_FACTOR_NOERROR && by_mumps_ && enlarge_workspace());
    if (error() != MAT_FACTOR_NOERROR) return std::nullopt;
    PetscInt negative = 0;
    PetscInt zero = 0;
    check(MatGetInertia(factor_, &negative, &zero, nullptr));
    return zero == 0 ? std::optional(negative) : std::nullopt;
}

void Factorization::solve(Vec rhs, Vec solution) const { check(MatSolve(factor_, rhs, solution)); }

}  // namespace talweg::internal
