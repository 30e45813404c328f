#pragma once

#include <string>

#include "model/validation.hpp"
#include "newton_system/newton_system.hpp"

namespace talweg::internal {

/// Whether the user has chosen a solver for a block, in the problem or by flags under `prefix`.
bool is_chosen(const BlockSolver& solver, const std::string& prefix);

/// Solves with a square block: as the user has chosen, or else by a factorization.
class BlockInverse {
public:
    /// `name` is the problem's field, for messages.
    BlockInverse(Team& team, BlockSolver given, const std::string& prefix, std::string name);
    BlockInverse(const BlockInverse&) = delete;
    BlockInverse& operator=(const BlockInverse&) = delete;
    ~BlockInverse();

    /// Whether it solves with whatever matrix it is handed. Otherwise the user's solver has a
    /// matrix of its own, which the user keeps up to date.
    [[nodiscard]] bool takes_matrices() const { return takes_matrices_; }
    /// Whether the KSP is made here, and not handed over.
    [[nodiscard]] bool is_own() const { return !is_given(given_); }
    [[nodiscard]] bool is_users() const { return users_; }
    /// Throws Unsuitable if the set-up fails.
    void set_up(Mat matrix);

    void solve(Vec rhs, Vec solution);
    void solve_transposed(Vec rhs, Vec solution);
    /// Such as "the user's solver (cg, hypre)".
    [[nodiscard]] std::string description() const;

private:
    using Solve = PetscErrorCode (*)(KSP, Vec, Vec);

    [[nodiscard]] Owned<KSP> new_ksp(Mat matrix) const;
    void require_set_up(KSP ksp) const;
    void by_ksp(KSP ksp, Solve solve, Vec rhs, Vec solution) const;
    void by_callback(const char* field, const Callback<Vec, Vec>& solve, Vec rhs, Vec solution);

    Team& team_;
    BlockSolver given_;
    std::string prefix_, name_;
    bool users_;
    bool takes_matrices_ = false;
    bool symmetric_ = false;
    MatrixWatch watch_;
    Owned<KSP> ksp_;
    Owned<KSP> transposed_ksp_;  ///< for a PC from flags, few of which can be transposed
};

}  // namespace talweg::internal
