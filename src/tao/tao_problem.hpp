#pragma once

#include <optional>

#include "tao/complementarity.hpp"
#include "tao/tao_least_squares.hpp"
#include "tao/tao_rows.hpp"
#include "tao/tao_state_design.hpp"

namespace talweg::tao {

/// The problem that a Tao object describes, on flat vectors, for the length of one solve.
class TaoProblem {
public:
    /// Throws Error where the description is incomplete, or of a kind that Talweg does not solve.
    /// It sets a method in `options` where the automatic one would not suit.
    TaoProblem(Tao tao, Options& options);
    TaoProblem(const TaoProblem&) = delete;
    TaoProblem& operator=(const TaoProblem&) = delete;

    [[nodiscard]] const Problem& problem() const { return problem_; }
    [[nodiscard]] const TaoRows& rows() const { return rows_.value(); }
    [[nodiscard]] TaoRoutines& routines() { return routines_; }
    /// The objective then is |Phi|^2/2, and only its zeros are answers.
    [[nodiscard]] bool is_complementarity() const { return complementarity_.has_value(); }

    /// Between vectors that are laid out as TAO's solution and as the problem's x.
    [[nodiscard]] Owned<Vec> from_tao(Vec v) const;
    void point_to_tao(Vec x, Vec out);
    void force_to_tao(Vec v, Vec out) const;
    /// Those of TAO's bounds, some of which may be rows of the problem.
    void multipliers_to_tao(Vec y, Vec z, Vec out) const;
    /// The objective's. Not for a complementarity problem.
    void gradient(Vec x, Vec g);
    /// After the user's data have changed.
    void forget_values();

private:
    void describe_objective(Vec start);
    void describe_rows();
    void describe_hessian(Vec start, bool weighted);
    void update_hessian(Vec x, PetscReal weight, Vec y);

    Tao tao_;
    TaoRoutines routines_;
    std::optional<TaoRows> rows_;
    std::optional<TaoLeastSquares> squares_;
    std::optional<TaoStateDesign> state_design_;
    std::optional<Complementarity> complementarity_;
    Owned<Mat> hessian_;
    std::optional<ScaledMatrix> weighted_hessian_, weighted_entries_;
    Problem problem_;
};

}  // namespace talweg::tao
