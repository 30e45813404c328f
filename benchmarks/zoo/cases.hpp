#pragma once

// Optimization problems with PDEs, as users of Talweg write them. Each has bounds on its controls,
// some of them active at the optimum.

#include <map>

#include "optimize.hpp"

namespace zoo {

inline constexpr Real pi = PETSC_PI;

/// A valley beside a higher hill.
inline Real waves(const Triple& x, int /*component*/) {
    return -std::sin(2 * pi * x[0]) * std::sin(pi * x[1]) * std::exp(x[0]) / 2;
}

/// -y_xx - across y_yy = u, with y = 0 on the boundary.
struct Diffusion {
    Diffusion(const Settings& s, Real alpha, Real across = 1)
        : Y(2, s.n, 1, on_edge),
          U(2, s.n, 1),
          m(source_control(Y, U, waves, s.alpha.value_or(alpha), 25)) {
        m.K = matrix(Y, Y, [&](const Point& /*p*/) {
            return [&](const Shape& v, const Shape& w) {
                return v.gradient[0] * w.gradient[0] + across * v.gradient[1] * w.gradient[1];
            };
        });
        fix_rows(m.K, Y);
        m.solver = cg_hypre;
    }

    Space Y, U;
    Model m;
};

inline Outcome poisson(const Settings& s) { return run(Diffusion(s, 1e-4).m, s); }

inline Outcome anisotropy(const Settings& s) {
    Model m = Diffusion(s, 1e-4, 1e-3).m;
    m.solver += " pc_hypre_boomeramg_strong_threshold 0.5";
    return run(m, s);
}

/// The mean square misfit at the nodes nearest to a lattice of 7 x 7 points.
inline Outcome sensors(const Settings& s) {
    auto [Y, U, m] = Diffusion(s, 1e-4);
    const auto is_sensor = [&](Real x) {
        return std::lround(std::round(8 * x) / 8 * s.n) == std::lround(x * s.n);
    };
    const Owned<Vec> weights = Y.interpolate([&](const Triple& x, int /*c*/) {
        return is_sensor(x[0]) && is_sensor(x[1]) ? 1. / 49 : 0;
    });
    check(MatZeroEntries(m.Q));
    check(MatDiagonalSet(m.Q, weights, INSERT_VALUES));
    return run(m, s);
}

inline Outcome h1(const Settings& s) {
    const Real alpha = s.alpha.value_or(1e-6);
    auto [Y, U, m] = Diffusion(s, alpha);
    m.R = matrix(U, U, sobolev(alpha, alpha));
    return run(m, s);
}

inline Outcome h1_state(const Settings& s) {
    auto [Y, U, m] = Diffusion(s, 1e-4);
    m.Q = matrix(Y, Y, sobolev(1, 1));
    return run(m, s);
}

/// y_t - Laplace y = u for 0 < t < 1 from y = 0, in n / 2 steps of implicit Euler, all at once.
/// Each rank holds its nodes for the first step, then for the second, and so on.
inline Outcome heat(const Settings& s, bool final_time_only) {
    const PetscInt steps = s.n / 2;
    const Real dt = 1. / steps;
    const auto [Y, U, one] = Diffusion(s, final_time_only ? 1e-3 : 1e-4);
    const Owned<Mat> step = matrix(Y, Y, sobolev(1, dt)), source = scaled(one.B, dt);
    fix_rows(step, Y);
    if (s.forward) {
        LinearSolver solver("forward_", cg_hypre, step);
        const Owned<Vec> y = Y.vector(), rhs = Y.vector(), load = product(source, one.sample);
        for (PetscInt k = 0; k < steps; ++k) {
            check(VecWAXPY(rhs, -1, load, product(one.Q, y)));
            solver.solve(rhs, y);
        }
        return solver.work();
    }
    const auto in_time = [&](Mat diagonal, Mat below = nullptr, Mat last = nullptr) {
        std::vector<Mat> blocks(steps * steps);
        for (PetscInt k = 0; k < steps; ++k) blocks[k * steps + k] = diagonal;
        for (PetscInt k = 1; k < steps; ++k) blocks[k * steps + k - 1] = below;
        if (last) blocks.back() = last;
        Owned<Mat> A;
        check(MatConvert(nest(steps, blocks), MATAIJ, MAT_INITIAL_MATRIX, A.out()));
        return A;
    };
    Model m{.K = in_time(step, scaled(one.Q, -1)),
            .B = in_time(source),
            .Q = final_time_only ? in_time(scaled(one.Q, 0), nullptr, one.Q)
                                 : in_time(scaled(one.Q, dt)),
            .R = in_time(scaled(one.R, dt)),
            .lower = one.lower,
            .upper = one.upper};
    check(MatCreateVecs(m.B, m.sample.out(), m.target.out()));
    PetscInt first = 0, nodes = 0;
    check(VecGetOwnershipRange(m.target, &first, nullptr));
    check(VecGetLocalSize(one.target, &nodes));
    for (PetscInt k = 0; k < steps; ++k) {  // the target swings from its opposite to itself
        Owned<IS> slice;
        check(ISCreateStride(PETSC_COMM_WORLD, nodes, first + k * nodes, 1, slice.out()));
        check(VecISAXPY(m.target, slice, -std::cos(pi * (k + 1) * dt), one.target));
    }
    return optimize(m, s);
}

/// A block that is clamped on the left is bent by a body force. The force is in physical units, and
/// its bounds and cost are in units of Young's modulus, so the optimum does not depend on that.
inline Outcome elasticity(const Settings& s, int dim, bool smooth_force) {
    const Space Y(dim, s.n, dim, on_left), U(dim, s.n, dim);
    const auto bent = [](const Triple& x, int c) {
        return .1 * x[0] * (c == 0 ? x[1] - .5 : c == 1 ? std::sin(2 * pi * x[0]) : x[1] * x[2]);
    };
    const Real alpha = s.alpha.value_or(1e-4) / (s.young * s.young);
    Model m = source_control(Y, U, bent, alpha, s.young);
    m.K = matrix(Y, Y, [&](const Point& /*p*/) { return hooke(s.young); });
    fix_rows(m.K, Y);
    attach_rigid_motions(m.K, Y);
    if (smooth_force) m.R = matrix(U, U, sobolev(alpha / 100, alpha / 100));
    m.solver = cg_gamg;
    return run(m, s);
}

/// A vortex that vanishes on the boundary, with speeds up to 1.
inline Real vortex(const Triple& x, int c) {
    if (c == 2) return 0;
    return (c == 0 ? 1 : -1) * std::pow(std::sin(pi * x[c]), 2) * std::sin(2 * pi * x[1 - c]);
}

/// Stokes flow in (u, v, p), stirred by a body force.
inline Model flow(const Space& Y, Real viscosity, Real alpha, Real bound) {
    const Space U(2, Y.n, 2);
    Model m = source_control(Y, U, vortex, alpha, bound);
    m.sample = U.interpolate([&](const Triple& x, int c) { return bound * vortex(x, c); });
    m.K = matrix(Y, Y, [&](const Point& /*p*/) { return stokes_flow(viscosity, Y.n); });
    fix_rows(m.K, Y);
    m.solver = block_triangular;
    m.schur_shift = matrix(Y, Y, sobolev(-1 / viscosity, 0, [](auto, int c) { return c == 2; }));
    return m;
}

/// In a closed box, with the pressure fixed in a corner.
inline Outcome stokes(const Settings& s) {
    const Space Y(2, s.n, 3, [](const Triple& x, int c) {
        return c < 2 ? on_edge(x) : x[0] == 0 && x[1] == 0;
    });
    return run(flow(Y, 1, s.alpha.value_or(1e-5), 35), s);
}

/// Adds the term sum_d y_carrier[d] dy_i/dx_d to the linear equations of y's first `count`
/// components.
inline void add_convection(Model& m, const Space& Y, int count, std::array<int, 2> carrier) {
    m.Hyy = scaled(m.Q, 0);
    const Owned<Mat> linear = scaled(m.K, 1), K = m.K, B = m.B, Hyy = m.Hyy;
    const auto carry = [=](const Sample& by, const Triple& gradient) {
        return by.value[carrier[0]] * gradient[0] + by.value[carrier[1]] * gradient[1];
    };
    const auto carry_by_shape = [=](const Shape& by, const Triple& gradient) {
        return by.value * ((by.component == carrier[0] ? gradient[0] : 0) +
                           (by.component == carrier[1] ? gradient[1] : 0));
    };
    m.residual = [=](Vec y, Vec u, Vec c) {
        assemble(c, Y, [&, state = Field(Y, y)](const Point& p) {
            return [&, at = state(p)](const Shape& v) {
                return v.component < count ? v.value * carry(at, at.gradient[v.component]) : 0;
            };
        });
        check(MatMultAdd(linear, y, c, c));
        check(MatMultAdd(B, u, c, c));
    };
    m.linearize = [=](Vec y, Vec /*u*/) {
        assemble(K, Y, Y, [&, state = Field(Y, y)](const Point& p) {
            return [&, at = state(p)](const Shape& v, const Shape& w) {
                if (v.component >= count) return 0.;
                return v.value * (carry_by_shape(w, at.gradient[v.component]) +
                                  (v.component == w.component ? carry(at, w.gradient) : 0));
            };
        });
        check(MatAXPY(K, 1, linear, SAME_NONZERO_PATTERN));
    };
    m.curvature = [=](Vec /*y*/, Vec /*u*/, Vec adjoint) {
        assemble(Hyy, Y, Y, [&, multiplier = Field(Y, adjoint)](const Point& p) {
            Triple weight = multiplier(p).value;
            std::fill(weight.begin() + count, weight.end(), 0);
            return [&, weight](const Shape& v, const Shape& w) {
                return weight[v.component] * carry_by_shape(w, v.gradient) +
                       weight[w.component] * carry_by_shape(v, w.gradient);
            };
        });
    };
}

/// In a box that is open on the right, at a Reynolds number of about 50.
inline Outcome navier_stokes(const Settings& s) {
    const Space Y(2, s.n, 3, [](const Triple& x, int c) {
        return c < 2 && (x[0] == 0 || x[1] == 0 || x[1] == 1);
    });
    Model m = flow(Y, .02, s.alpha.value_or(1e-2), 1);
    add_convection(m, Y, 2, {0, 1});
    return run(m, s);
}

/// -0.05 Laplace y + y (y_x + y_y) = u.
inline Outcome burgers(const Settings& s) {
    const Space Y(2, s.n, 1, on_edge);
    Model m = source_control(Y, Space(2, s.n, 1), waves, s.alpha.value_or(1e-3), 3);
    m.K = matrix(Y, Y, sobolev(0, .05));
    fix_rows(m.K, Y);
    m.solver = gmres_hypre;
    add_convection(m, Y, 1, {0, 0});
    return run(m, s);
}

/// Finds u from y, where -div(exp(u) grad y) = 20. The true u exceeds the bounds.
inline Outcome coefficient(const Settings& s, bool reduced) {
    const Space Y(2, s.n, 1, on_edge), U(2, s.n, 1);
    const Real alpha = s.alpha.value_or(reduced ? 1e-9 : 1e-5);
    Model m = source_control(Y, U, waves, alpha, 1);
    m.R = matrix(U, U, sobolev(alpha, alpha));
    m.K = scaled(m.Q, 0);
    m.Hyy = scaled(m.Q, 0);
    m.Hyu = scaled(m.B, 0);
    m.Huu = scaled(m.R, 0);
    m.sample = U.interpolate([](const Triple& x, int c) { return 1.2 * waves(x, c); });
    m.solver = cg_hypre;
    const auto flux = [](const Field& u, const Field& y, const Point& p) {
        const Real conductivity = std::exp(u(p).value[0]);
        const Triple slope = y(p).gradient[0];
        return Triple{conductivity * slope[0], conductivity * slope[1], 0};
    };
    const auto by_control = [&](Mat A, const Field& u, const Field& y) {
        assemble(A, Y, U, [&](const Point& p) {
            return [q = flux(u, y, p)](const Shape& v, const Shape& w) {
                return dot(q, v.gradient) * w.value;
            };
        });
    };
    m.residual = [&](Vec y, Vec u, Vec c) {
        assemble(c, Y, [&, control = Field(U, u), state = Field(Y, y)](const Point& p) {
            return [q = flux(control, state, p)](const Shape& v) {
                return dot(q, v.gradient) - 20 * v.value;
            };
        });
        fix_rows(c, Y, y);
    };
    m.linearize = [&](Vec y, Vec u) {
        const Field control(U, u);
        assemble(m.K, Y, Y,
                 [&](const Point& p) { return sobolev(0, std::exp(control(p).value[0]))(p); });
        fix_rows(m.K, Y);
        by_control(m.B, control, Field(Y, y));
    };
    m.curvature = [&](Vec y, Vec u, Vec adjoint) {
        const Field control(U, u), state(Y, y), multiplier(Y, adjoint);
        check(MatZeroEntries(m.Hyy));
        by_control(m.Hyu, control, multiplier);
        assemble(m.Huu, U, U, [&](const Point& p) {
            return sobolev(dot(flux(control, state, p), multiplier(p).gradient[0]), 0)(p);
        });
    };
    if (s.forward) return solve_forward(m);

    const Owned<Vec> zero = Y.vector(), load = Y.vector();  // the measurements are exact
    m.residual(zero, m.sample, load);
    m.linearize(zero, m.sample);
    check(VecScale(load, -1));
    LinearSolver("data_", cg_hypre + " ksp_rtol 1e-14", m.K).solve(load, m.target);
    m.first_state = m.target;
    m.inner_product = matrix(U, U, sobolev(1, 0));
    return optimize(m, s, reduced);
}

/// The stiffest cantilever that fills 40 % of the square, by SIMP with nodal densities and a
/// Helmholtz filter. It gives no Hessian.
inline Outcome topology(const Settings& s) {
    const Space Y(2, s.n, 2, on_left), U(2, s.n, 1);
    constexpr Real volume = .4, radius = .02, void_stiffness = 1e-3;
    const Owned<Vec> x = filled(U.free, volume), density = filled(x, volume), y = Y.vector();
    const Owned<Vec> areas = U.vector(), work = U.vector(), load = Y.vector();
    assemble(areas, U, [](const Point& /*p*/) { return [](const Shape& v) { return v.value; }; });
    assemble(load, Y, [](const Point& p) {
        const Real force =
            -50 * std::exp(-100 * (std::pow(p.x[0] - 1, 2) + std::pow(p.x[1] - .4, 2)));
        return [=](const Shape& v) { return v.component == 1 ? force * v.value : 0; };
    });
    const Owned<Mat> K = matrix(Y, Y, sobolev(0, 0));
    attach_rigid_motions(K, Y);
    const auto stiffen = [&] {
        assemble(K, Y, Y, [rho = Field(U, density)](const Point& p) {
            return hooke(void_stiffness + (1 - void_stiffness) * std::pow(rho(p).value[0], 3));
        });
        fix_rows(K, Y);
    };
    if (s.forward) {
        stiffen();
        LinearSolver solver("forward_", cg_gamg, K);
        solver.solve(load, y);
        return solver.work();
    }

    const Owned<Mat> smoothing = matrix(U, U, sobolev(0, radius * radius));
    check(MatDiagonalSet(smoothing, areas, ADD_VALUES));
    LinearSolver filter("filter_", cholesky, smoothing), solver("pde_", cholesky, K);
    const auto compliance = [&](Vec at, Vec gradient) {
        check(VecPointwiseMult(work, areas, at));
        filter.solve(work, density);
        stiffen();
        solver.solve(load, y);
        assemble(work, U, [rho = Field(U, density), state = Field(Y, y)](const Point& p) {
            const auto stiffness = hooke(3 * (1 - void_stiffness) * std::pow(rho(p).value[0], 2));
            const Sample at = state(p);
            const Shape u{0, 0, at.gradient[0]}, v{1, 0, at.gradient[1]};
            const Real energy = stiffness(u, u) + 2 * stiffness(u, v) + stiffness(v, v);
            return [=](const Shape& w) { return -energy * w.value; };
        });
        filter.solve(work, gradient);
        check(VecPointwiseMult(gradient, areas, gradient));
        return dot(load, y);
    };

    PetscInt first = 0, end = 0;
    check(VecGetOwnershipRange(x, &first, &end));
    Owned<Mat> row;  // the filter keeps the volume
    check(MatCreateAIJ(PETSC_COMM_WORLD, PETSC_DECIDE, end - first, 1, PETSC_DETERMINE, end - first,
                       nullptr, (s.n + 1) * (s.n + 1), nullptr, row.out()));
    for (PetscInt i = first; i < end; ++i) {
        Real area = 0;
        check(VecGetValues(areas, 1, &i, &area));
        check(MatSetValue(row, 0, i, area, INSERT_VALUES));
    }
    finish(row);
    const Owned<Vec> empty = filled(x, 0), solid = filled(x, 1), limit = product(row, x);
    const talweg::Problem problem{.objective = {.value_and_gradient = compliance},
                                  .bounds = {empty, solid},
                                  .constraints = talweg::linear_inequalities(row, nullptr, limit)};
    return talweg::solve(problem, x, s.options);
}

using Cases = std::map<std::string, std::function<Outcome(const Settings&)>>;

inline Cases cases() {
    const auto with = [](auto function, auto... choices) {
        return [=](const Settings& s) { return function(s, choices...); };
    };
    return {{"poisson", poisson},
            {"heat", with(heat, false)},
            {"heat_final", with(heat, true)},
            {"sensors", sensors},
            {"anisotropy", anisotropy},
            {"h1", h1},
            {"h1_state", h1_state},
            {"elasticity2", with(elasticity, 2, false)},
            {"elasticity3", with(elasticity, 3, false)},
            {"elasticity_h1", with(elasticity, 2, true)},
            {"stokes", stokes},
            {"navier_stokes", navier_stokes},
            {"burgers", burgers},
            {"coefficient", with(coefficient, false)},
            {"coefficient_reduced", with(coefficient, true)},
            {"topology", topology}};
}

}  // namespace zoo
