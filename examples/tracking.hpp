#pragma once

#include <cmath>
#include <talweg/talweg.hpp>
#include <vector>

// From the matrices of a simulation to a Problem:
//
//     minimize    (y - target).Q (y - target) / 2  +  alpha u.R u / 2
//     subject to  K y = B u,   u_min <= u <= u_max,   and any further rows on u
//
// Each rank holds its part of y, and then its part of u.

namespace tracking {

using talweg::check;
using talweg::Owned;

struct Simulation {
    Owned<Mat> K, B, Q, R;
    Owned<Vec> target;
    PetscReal alpha = 1e-4;
    PetscReal u_min = -INFINITY;
    PetscReal u_max = INFINITY;
    /// budget u <= budget_limit, if there is one.
    Owned<Mat> budget{};
    Owned<Vec> budget_limit{};
};

inline Owned<Mat> scaled(Mat A, PetscReal factor) {
    Owned<Mat> copy;
    check(MatDuplicate(A, MAT_COPY_VALUES, copy.out()));
    check(MatScale(copy, factor));
    return copy;
}

/// A MatNest of two columns, from its blocks row by row.
inline Owned<Mat> nest(std::vector<Mat> blocks) {
    Owned<Mat> whole;
    check(MatCreateNest(PetscObjectComm(reinterpret_cast<PetscObject>(blocks[0])),
                        static_cast<PetscInt>(blocks.size() / 2), nullptr, 2, nullptr,
                        blocks.data(), whole.out()));
    check(MatNestSetVecType(whole, VECSTANDARD));
    return whole;
}

class Program {
public:
    explicit Program(const Simulation& s) {
        hessian = nest({s.Q, nullptr, nullptr, scaled(s.R, s.alpha)});
        const Owned<Mat> minus_B = scaled(s.B, -1);
        jacobian = s.budget ? nest({s.K, minus_B, nullptr, s.budget}) : nest({s.K, minus_B});
        std::vector<IS> rows(2), columns(2);
        check(MatNestGetISs(jacobian, rows.data(), columns.data()));
        states = Owned<IS>(columns[0]);
        controls = Owned<IS>(columns[1]);

        check(MatCreateVecs(jacobian, x.out(), row_upper.out()));
        for (Owned<Vec>* v : {&lower, &upper, &linear_}) check(VecDuplicate(x, v->out()));
        check(VecSet(lower, -INFINITY));
        check(VecSet(upper, INFINITY));
        check(VecISSet(lower, controls, s.u_min));
        check(VecISSet(upper, controls, s.u_max));

        check(VecDuplicate(row_upper, row_lower.out()));
        if (s.budget) {
            budgets = Owned<IS>(rows[1]);
            check(VecISSet(row_lower, budgets, -INFINITY));
            check(VecISCopy(row_upper, budgets, SCATTER_FORWARD, s.budget_limit));
        }

        Owned<Vec> whole;
        check(VecDuplicate(x, whole.out()));
        check(VecISAXPY(whole, states, -1, s.target));
        check(MatMult(hessian, whole, linear_));
        check(VecDot(whole, linear_, &constant_));
    }

    [[nodiscard]] talweg::Problem problem() const {
        return {.objective = talweg::quadratic(hessian, linear_, constant_ / 2),
                .bounds = {.lower = lower, .upper = upper},
                .constraints = talweg::linear_inequalities(jacobian, row_lower, row_upper),
                .states = states};
    }

    Owned<Mat> hessian, jacobian;
    Owned<IS> states, controls;  ///< among the variables
    Owned<IS> budgets;           ///< among the rows
    Owned<Vec> x, lower, upper, row_lower, row_upper;

private:
    Owned<Vec> linear_;
    PetscReal constant_ = 0;
};

}  // namespace tracking
