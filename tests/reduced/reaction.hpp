#pragma once

#include <array>
#include <talweg/reduced.hpp>

#include "model/derivative_check.hpp"
#include "petsc/vectors.hpp"
#include "support/fixtures.hpp"

namespace testing {

using namespace talweg;
using namespace talweg::internal;

inline void map(StateAndControl in, Vec out,
                const std::function<PetscReal(PetscReal, PetscReal)>& f) {
    const Reading state(in.state), control(in.control);
    std::ranges::transform(state, control, Writing(out).begin(), f);
}

/// R = Ky + y^3 + u^2 y - u - source with an unsymmetric K, and J = |y - target|^2/2 + alpha
/// |u|^2/2.
struct Reaction {
    explicit Reaction(PetscInt size)
        : control(random_vector(size, 1, 0, 0.5)),
          state(constant(size, 0)),
          source(constant(size, 0.1)),
          target(random_vector(size, 2, 0, 0.3)),
          transport(tridiagonal(size, 3, -1)),
          by_state(tridiagonal(size, 1, 1)),
          by_control(tridiagonal(size, 0, 0)) {
        check(MatDiagonalScale(transport, random_vector(size, 3, 1, 2), nullptr));
        description.state = state;
        description.control = control;
        description.objective.value = [this](StateAndControl at) {
            const Owned<Vec> misfit = copy_of(at.state);
            check(VecAXPY(misfit, -1, target));
            return (dot(misfit, misfit) + alpha * dot(at.control, at.control)) / 2;
        };
        description.objective.gradient = [this](StateAndControl at, StateAndControl gradient) {
            check(VecWAXPY(gradient.state, -1, target, at.state));
            check(VecAXPY(gradient.control, alpha, at.control));
        };
        StateEquation& equation = description.equation;
        equation.residual = [this](StateAndControl at, Vec r) {
            map(at, r, [](PetscReal y, PetscReal u) { return y * y * y + u * u * y - u; });
            check(MatMultAdd(transport, at.state, r, r));
            check(VecAXPY(r, -1, source));
        };
        equation.state_jacobian.matrix = by_state;
        equation.state_jacobian.update = [this](StateAndControl at, Mat matrix) {
            const Owned<Vec> diagonal = filled_like(state);
            map(at, diagonal, [](PetscReal y, PetscReal u) { return 3 * y * y + u * u; });
            check(MatCopy(transport, matrix, SAME_NONZERO_PATTERN));
            check(MatDiagonalSet(matrix, diagonal, ADD_VALUES));
        };
        equation.control_jacobian.matrix = by_control;
        equation.control_jacobian.update = [this](StateAndControl at, Mat matrix) {
            const Owned<Vec> diagonal = filled_like(state);
            map(at, diagonal, [](PetscReal y, PetscReal u) { return 2 * u * y - 1; });
            check(MatDiagonalSet(matrix, diagonal, INSERT_VALUES));
        };
    }

    void give_hessian() {
        description.hessian_product = [this](StateAndControl at, Vec adjoint, StateAndControl by,
                                             StateAndControl product) {
            const Reading y(at.state), u(at.control), p(adjoint), dy(by.state), du(by.control);
            const Writing state_part(product.state), control_part(product.control);
            for (std::size_t i = 0; i < y.size(); ++i) {
                state_part[i] = dy[i] + p[i] * (6 * y[i] * dy[i] + 2 * u[i] * du[i]);
                control_part[i] = alpha * du[i] + p[i] * (2 * u[i] * dy[i] + 2 * y[i] * du[i]);
            }
        };
    }

    void give_hessian_blocks() {
        const auto diagonal = [this] { return tridiagonal(global_size(state), 0, 0); };
        blocks = {diagonal(), diagonal(), diagonal()};
        const auto fill = [this](StateAndControl at, PetscReal weight, Vec adjoint) {
            const auto set = [&](Mat block, Vec factor, PetscReal scale, PetscReal shift) {
                const Owned<Vec> entries = filled_like(adjoint);
                check(VecPointwiseMult(entries, adjoint, factor));
                check(VecScale(entries, scale));
                check(VecShift(entries, shift));
                check(MatDiagonalSet(block, entries, INSERT_VALUES));
            };
            set(blocks[0], at.state, 6, weight);
            set(blocks[1], at.control, 2, 0);
            set(blocks[2], at.state, 2, weight * alpha);
        };
        description.hessian = {blocks[0], blocks[1], blocks[2], fill};
    }

    /// Hides the residual and the state Jacobian behind solves, as a simulation code would.
    void use_own_solves() {
        const ReducedSpace simulation(description);
        const auto linear_solve =
            [this, update = description.equation.state_jacobian.update](auto solve) {
                return [=, this](StateAndControl at, Vec rhs, Vec solution) {
                    update(at, by_state);
                    Owned<KSP> ksp;
                    check(KSPCreate(PETSC_COMM_WORLD, ksp.out()));
                    check(KSPSetOperators(ksp, by_state, by_state));
                    check(KSPSetTolerances(ksp, 1e-14, 0, PETSC_DEFAULT, PETSC_DEFAULT));
                    check(solve(ksp, rhs, solution));
                };
            };
        description.equation = {.control_jacobian = description.equation.control_jacobian,
                                .solve =
                                    [this, simulation](StateAndControl at) {
                                        ++state_solves;
                                        simulation.solve_state(at.control, at.state);
                                    },
                                .solve_adjoint = linear_solve(KSPSolveTranspose),
                                .solve_linearized = linear_solve(KSPSolve)};
    }

    [[nodiscard]] Problem problem() const { return ReducedSpace(description).problem(); }

    PetscReal alpha = 0.01;
    Owned<Vec> control, state, source, target;
    Owned<Mat> transport, by_state, by_control;
    std::array<Owned<Mat>, 3> blocks;
    StateProblem description;
    int state_solves = 0;
};

/// How many derivatives the Taylor tests find right.
inline int right_derivatives(const Problem& problem, Vec x) {
    Team team(PETSC_COMM_WORLD);
    Model model(problem, x, team);
    const auto right = [](const std::string& line) { return line.ends_with(" right"); };
    return static_cast<int>(std::ranges::count_if(check_derivatives(model, x).lines, right));
}

}  // namespace testing
