// Finds a conductivity from the temperatures that it causes, in reduced space:
//
//   minimize |y - measured|^2 / 2 + alpha |grad u|^2 / 2  over  -2 <= u <= 2,
//   where  -div(exp(u) grad y) = 20  on the unit square, and y = 0 on its boundary.
//
// y depends nonlinearly on u, so the problem is not convex.

#include <petscdmda.h>

#include <cmath>
#include <talweg/program.hpp>
#include <talweg/reduced.hpp>
#include <talweg/talweg.hpp>

using talweg::check;
using talweg::Owned;
using talweg::StateAndControl;

namespace {

constexpr const char* help = "Coefficient identification. Flags: -n POINTS -alpha WEIGHT\n";

/// The link from a node to a neighbour. It carries the flux (own + other) * drop.
struct Link {
    bool inner;       ///< false if the neighbour lies on the boundary
    PetscReal own;    ///< the node's share of the link's conductivity
    PetscReal other;  ///< the neighbour's share
    PetscReal drop;   ///< of the temperature
};

/// What a link adds to its node's row: in the node's column, and in the neighbour's.
struct Entries {
    PetscReal own, other;
};

template <class EntriesOf>
void assemble(DM grid, StateAndControl at, Mat matrix, EntriesOf entries_of) {
    DMDALocalInfo info;
    check(DMDAGetLocalInfo(grid, &info));
    Owned<Vec> state, control;
    check(DMCreateLocalVector(grid, state.out()));
    check(DMCreateLocalVector(grid, control.out()));
    check(DMGlobalToLocal(grid, at.state, INSERT_VALUES, state));
    check(DMGlobalToLocal(grid, at.control, INSERT_VALUES, control));
    const PetscReal **y = nullptr, **u = nullptr;
    check(DMDAVecGetArrayRead(grid, state, &y));
    check(DMDAVecGetArrayRead(grid, control, &u));
    check(MatZeroEntries(matrix));
    for (PetscInt j = info.ys; j < info.ys + info.ym; ++j) {
        for (PetscInt i = info.xs; i < info.xs + info.xm; ++i) {
            for (const auto& [k, l] : {std::pair{i - 1, j}, {i + 1, j}, {i, j - 1}, {i, j + 1}}) {
                const bool inner = k >= 0 && k < info.mx && l >= 0 && l < info.my;
                const Entries entries =
                    entries_of(inner ? Link{true, std::exp(u[j][i]) / 2, std::exp(u[l][k]) / 2,
                                            y[j][i] - y[l][k]}
                                     : Link{false, std::exp(u[j][i]), 0, y[j][i]});
                const MatStencil nodes[] = {{0, j, i, 0}, {0, l, k, 0}};
                const PetscReal values[] = {entries.own, entries.other};
                check(MatSetValuesStencil(matrix, 1, nodes, inner ? 2 : 1, nodes, values,
                                          ADD_VALUES));
            }
        }
    }
    check(DMDAVecRestoreArrayRead(grid, state, &y));
    check(DMDAVecRestoreArrayRead(grid, control, &u));
    check(MatAssemblyBegin(matrix, MAT_FINAL_ASSEMBLY));
    check(MatAssemblyEnd(matrix, MAT_FINAL_ASSEMBLY));
}

/// A patch that conducts well, beside one that conducts badly.
void set_true_control(DM grid, PetscReal h, Vec control) {
    DMDALocalInfo info;
    check(DMDAGetLocalInfo(grid, &info));
    PetscReal** u = nullptr;
    check(DMDAVecGetArray(grid, control, &u));
    for (PetscInt j = info.ys; j < info.ys + info.ym; ++j) {
        for (PetscInt i = info.xs; i < info.xs + info.xm; ++i) {
            u[j][i] = std::sin(2 * PETSC_PI * h * (i + 1)) * std::sin(PETSC_PI * h * (j + 1));
        }
    }
    check(DMDAVecRestoreArray(grid, control, &u));
}

PetscReal dot(Vec u, Vec v) {
    PetscReal product = 0;
    check(VecDot(u, v, &product));
    return product;
}

int identify() {
    PetscInt n = 16;
    PetscReal alpha = 1e-5;
    check(PetscOptionsGetInt(nullptr, nullptr, "-n", &n, nullptr));
    check(PetscOptionsGetReal(nullptr, nullptr, "-alpha", &alpha, nullptr));
    const PetscReal h = 1.0 / (n + 1);

    Owned<DM> grid;
    check(DMDACreate2d(PETSC_COMM_WORLD, DM_BOUNDARY_NONE, DM_BOUNDARY_NONE, DMDA_STENCIL_STAR, n,
                       n, PETSC_DECIDE, PETSC_DECIDE, 1, 1, nullptr, nullptr, grid.out()));
    check(DMSetUp(grid));
    Owned<Vec> y, u, truth, measured, lower, upper, work;
    for (Owned<Vec>* v : {&y, &u, &truth, &measured, &lower, &upper, &work}) {
        check(DMCreateGlobalVector(grid, v->out()));
    }
    Owned<Mat> stiffness, by_control, smoothing, metric;
    for (Owned<Mat>* matrix : {&stiffness, &by_control, &smoothing}) {
        check(DMCreateMatrix(grid, matrix->out()));
    }
    assemble(grid, {y, u}, smoothing, [](Link link) { return Entries{link.inner ? 1. : 0., -1}; });

    const auto fill_stiffness = [&](StateAndControl at, Mat matrix) {
        assemble(grid, at, matrix, [](Link link) {
            return Entries{link.own + link.other, -link.own - link.other};
        });
    };
    const auto fill_by_control = [&](StateAndControl at, Mat matrix) {
        assemble(grid, at, matrix, [](Link link) {
            return Entries{link.own * link.drop, link.other * link.drop};
        });
    };
    // Each flux is its own derivative by u, so the rows of dR/du sum to the divergence.
    const auto residual = [&](StateAndControl at, Vec r) {
        fill_by_control(at, by_control);
        check(MatGetRowSum(by_control, r));
        check(VecShift(r, -20 * h * h));
    };
    const auto value = [&](StateAndControl at) {
        check(VecWAXPY(work, -1, measured, at.state));
        const PetscReal misfit = h * h * dot(work, work);
        check(MatMult(smoothing, at.control, work));
        return (misfit + alpha * dot(at.control, work)) / 2;
    };
    const auto gradient = [&](StateAndControl at, StateAndControl out) {
        check(VecAXPBYPCZ(out.state, h * h, -h * h, 0, at.state, measured));
        check(MatMult(smoothing, at.control, out.control));
        check(VecScale(out.control, alpha));
    };
    const talweg::ReducedSpace space(
        {.state = y,
         .control = u,
         .objective = {value, gradient},
         .equation = {.residual = residual,
                      .state_jacobian = {stiffness, fill_stiffness},
                      .control_jacobian = {by_control, fill_by_control}}});
    set_true_control(grid, h, truth);
    space.solve_state(truth, measured);

    talweg::Problem problem = space.problem();
    check(VecSet(lower, -2));
    check(VecSet(upper, 2));
    problem.bounds = {lower, upper};
    // Steps measured in H^1, as the penalty is, keep the iterations from growing with the grid.
    check(MatDuplicate(smoothing, MAT_COPY_VALUES, metric.out()));
    check(MatShift(metric, h * h));
    problem.inner_product.matrix = metric;
    const talweg::Result result = talweg::solve(problem, u, {.monitor = true});

    check(VecWAXPY(work, -1, truth, u));
    const PetscReal error = std::sqrt(dot(work, work) / dot(truth, truth));
    check(PetscPrintf(PETSC_COMM_WORLD, "relative error of the control: %.3f\n", error));
    // The true control has no misfit, so its penalty bounds the optimum.
    const bool plausible = result.objective <= value({measured, truth});
    return result.converged() && !plausible ? 1 : result.exit_status();
}

}  // namespace

int main(int argc, char** argv) { return talweg::run_program(argc, argv, help, identify); }
