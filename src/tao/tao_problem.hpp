#pragma once

#include <functional>
#include <optional>
#include <string>

#include "tao/tao_rows.hpp"

namespace talweg::tao {

/// An error code from one of the user's routines, which TaoSolve must return.
class RoutineFailed : public Error {
public:
    RoutineFailed(PetscErrorCode why, const std::string& text) : Error(text), code(why) {}

    PetscErrorCode code;
};

/// The problem that a Tao object describes, on flat vectors, for the length of one solve. It
/// remembers the values at the latest point, so that TAO's convergence test costs no evaluation of
/// its own.
///
/// As in TAO's own solvers, a derivative is evaluated only after its function at the same point:
/// programs count on what the earlier routine left in their context.
class TaoProblem {
public:
    /// Throws Error where the description is incomplete, or of a kind that Talweg does not solve.
    explicit TaoProblem(Tao tao);
    TaoProblem(const TaoProblem&) = delete;
    TaoProblem& operator=(const TaoProblem&) = delete;
    ~TaoProblem();

    [[nodiscard]] const Problem& problem() const { return problem_; }
    [[nodiscard]] const TaoRows& rows() const { return *rows_; }

    Vec gradient(Vec x);
    Vec constraints(Vec x);
    Mat jacobian(Vec x);
    void forget_values() { known_ = {}; }

    /// Calls a routine of the user. After an error code on any rank, this call and all later ones
    /// throw RoutineFailed on every rank.
    void call(const char* routine, const std::function<PetscErrorCode()>& invoke);
    void rethrow_failure() const;

private:
    struct Known {
        bool value = false;
        bool gradient = false;
        bool constraints = false;
        bool jacobian = false;
    };

    void describe();
    void move_to(Vec x);
    PetscReal value(Vec x);
    void evaluate_constraints();
    void evaluate_jacobians();
    void update_hessian(Vec x, PetscReal weight, Vec y);
    PetscErrorCode scale_hessian(PetscReal factor);

    Tao tao_;
    Owned<Vec> point_, gradient_, constraints_;
    /// A shell may keep the vector that its routine was given, so each has one of its own.
    Owned<Vec> jacobian_point_, hessian_point_;
    PetscReal value_ = 0;
    Known known_;
    std::optional<TaoRows> rows_;
    Owned<Mat> hessian_;
    Problem problem_;
    PetscReal hessian_factor_ = 1;
    std::optional<RoutineFailed> failure_;
};

}  // namespace talweg::tao
