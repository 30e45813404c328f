#pragma once

// Hands a Model to Talweg. One description serves the full and the reduced space.

#include <talweg/talweg.hpp>

#include "forward.hpp"

namespace zoo {

inline Outcome optimize(const Model& m, const Settings& settings, bool reduced = false) {
    using talweg::StateAndControl;
    const Owned<Vec> y = filled(m.target, 0), u = filled(m.sample, 0);
    const Owned<Vec> lower = filled(u, m.lower), upper = filled(u, m.upper);
    const Owned<Vec> cap = filled(y, settings.y_max.value_or(0));
    if (m.schur_shift) check(VecStrideSet(cap, 2, PETSC_INFINITY));
    if (m.first_state) check(VecCopy(m.first_state, y));

    talweg::StateProblem problem{.state = y,
                                 .control = u,
                                 .equation = {.state_jacobian = {m.K}, .control_jacobian = {m.B}},
                                 .hessian = {.state = m.Q, .control = m.R},
                                 .state_bounds = {.upper = settings.y_max ? Vec(cap) : nullptr},
                                 .control_bounds = {lower, upper},
                                 .inner_product = {m.inner_product}};
    problem.objective.value = [&](StateAndControl at) { return m.objective(at.state, at.control); };
    problem.objective.gradient = [&](StateAndControl at, StateAndControl gradient) {
        check(MatMult(m.Q, m.misfit(at.state), gradient.state));
        check(MatMult(m.R, at.control, gradient.control));
    };
    problem.equation.residual = [&](StateAndControl at, Vec c) {
        if (m.residual) return m.residual(at.state, at.control, c);
        check(MatMultAdd(m.K, at.state, product(m.B, at.control), c));
    };
    const Owned<Mat> Huu = m.Huu || !m.residual ? m.Huu : scaled(m.R, 0);
    if (m.residual) {
        problem.equation.state_jacobian.update = [&](StateAndControl at, Mat /*K*/) {
            m.linearize(at.state, at.control);
        };
        problem.hessian = {m.Hyy, m.Hyu, Huu, [&](StateAndControl at, Real weight, Vec adjoint) {
                               check(MatZeroEntries(Huu));
                               m.curvature(at.state, at.control, adjoint);
                               check(MatAXPY(m.Hyy, weight, m.Q, SAME_NONZERO_PATTERN));
                               check(MatAXPY(Huu, weight, m.R, SAME_NONZERO_PATTERN));
                           }};
    }
    return reduced ? talweg::ReducedSpace(problem).solve(settings.options)
                   : talweg::FullSpace(problem).solve(settings.options);
}

inline Outcome run(const Model& m, const Settings& settings) {
    return settings.forward ? solve_forward(m) : optimize(m, settings);
}

}  // namespace zoo
