#pragma once

#include <petscksp.h>

#include <algorithm>
#include <functional>
#include <optional>
#include <string>
#include <talweg/owned.hpp>
#include <talweg/result.hpp>

#include "petsc/team.hpp"

namespace talweg::internal {

/// Krylov iterations of a run, for the report.
struct LinearWork {
    PetscInt iterations = 0;
    PetscInt most_in_one_solve = 0;
    std::optional<LinearSolver> solver{};  ///< of the latest Newton system

    void add(PetscInt count) {
        iterations += count;
        most_in_one_solve = std::max(most_in_one_solve, count);
    }
};

/// A KSP under `prefix` that also ends a solve at the alarm of the team.
Owned<KSP> make_ksp(Team& team, const std::string& prefix);

PC pc_of(KSP ksp);
bool has_flag(const std::string& prefix, const char* name);
/// Lets geometric multigrid and field splits use the matrix's DM, if it has one.
void lend_dm(Mat matrix, KSP ksp);

struct KrylovOutcome {
    KSPConvergedReason reason;
    PetscInt iterations;

    [[nodiscard]] bool converged() const { return reason > 0; }
};

/// KSPSolve for a KSP from make_ksp. Throws Stop if the alarm ended it.
KrylovOutcome solve_with(KSP ksp, Team& team, Vec rhs, Vec solution);

using LinearMap = std::function<void(Vec in, Vec out)>;

/// A symmetric MatShell on vectors laid out as `layout`. It owns `apply`, which may throw.
Owned<Mat> symmetric_shell(Vec layout, LinearMap apply);
/// The same for any matrix, with the sizes of another.
Owned<Mat> shell_like(Mat matrix, LinearMap apply, LinearMap apply_transposed);
/// Makes `pc` a PCShell that owns `apply`, which may throw. It serves for the transpose too.
void set_shell(PC pc, const char* name, LinearMap apply);

}  // namespace talweg::internal
