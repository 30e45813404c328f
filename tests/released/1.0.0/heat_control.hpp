#pragma once

#include <petscdmda.h>

#include <array>
#include <cmath>
#include <limits>
#include <numbers>
#include <sstream>
#include <string>
#include <talweg/talweg.hpp>

// Heat the unit square or cube with a source u, so that its temperature y comes close to a target:
//
//     minimize    h^d sum( (y - target)^2 / 2 + alpha u^2 / 2 )
//     subject to  -Laplace_h y + kappa y^3 = u,   -25 <= u <= 25,   y <= y_max

namespace heat {

using talweg::check;
using talweg::Owned;

struct Settings {
    PetscInt dim = 3;
    PetscInt n = 32;  ///< interior points a side
    PetscReal alpha = 1e-4;
    PetscReal kappa = 0;
    PetscReal y_max = INFINITY;
};

/// The variables are (y, u) at each grid point, and there is one row for each point.
class Control {
public:
    Control(MPI_Comm comm, const Settings& settings) : s_(settings), h_(1.0 / (s_.n + 1)) {
        check(DMDACreate(comm, grid_.out()));
        check(DMSetDimension(grid_, s_.dim));
        check(DMDASetSizes(grid_, s_.n, s_.n, s_.dim == 3 ? s_.n : 1));
        check(DMDASetDof(grid_, 1));
        check(DMDASetStencilType(grid_, DMDA_STENCIL_STAR));
        check(DMDASetStencilWidth(grid_, 1));
        check(DMSetUp(grid_));
        Owned<DM> pairs;
        check(DMDACreateCompatibleDMDA(grid_, 2, pairs.out()));
        check(DMDASetFieldName(pairs, 0, "y"));
        check(DMDASetFieldName(pairs, 1, "u"));
        check(DMCreateGlobalVector(pairs, x.out()));
        check(PetscObjectSetName(reinterpret_cast<PetscObject>(Vec(x)), "optimum"));
        check(DMCreateGlobalVector(grid_, zero_.out()));
        check(VecGetOwnershipRange(zero_, &first_, &end_));
        check(ISCreateStride(comm, end_ - first_, 2 * first_, 2, states_.out()));

        lower_ = field(-INFINITY, -25);
        upper_ = field(s_.y_max, 25);
        assemble_objective(comm);
        assemble_pde(comm);
    }

    /// Valid while this object lives.
    [[nodiscard]] talweg::Problem problem() const {
        talweg::Problem problem{.objective = talweg::quadratic(mass_, linear_, constant_),
                                .bounds = {.lower = lower_, .upper = upper_},
                                .constraints = talweg::linear_equalities(pde_, zero_),
                                .states = states_};
        if (s_.kappa == 0) return problem;
        problem.constraints.value = [this](Vec at, Vec c) { residual(at, c); };
        problem.constraints.jacobian = {.matrix = jacobian_,
                                        .update = [this](Vec at, Mat J) { jacobian(at, J); }};
        problem.hessian = {.matrix = hessian_,
                           .update = [this](Vec at, PetscReal weight, Vec p, Mat H) {
                               hessian(at, weight, p, H);
                           }};
        return problem;
    }

    /// Writes y and u as a VTK structured grid (.vts).
    void write(const char* path) const {
        DM pairs = nullptr;
        Owned<PetscViewer> viewer;
        check(VecGetDM(x, &pairs));
        check(DMDASetUniformCoordinates(pairs, h_, 1 - h_, h_, 1 - h_, h_, 1 - h_));
        check(PetscViewerVTKOpen(PetscObjectComm(reinterpret_cast<PetscObject>(pairs)), path,
                                 FILE_MODE_WRITE, viewer.out()));
        check(VecView(x, viewer));
        check(PetscViewerFlush(viewer));
    }

    Owned<Vec> x;  ///< starts at zero

private:
    [[nodiscard]] Owned<Vec> field(PetscReal y, PetscReal u) const {
        Owned<Vec> v;
        check(VecDuplicate(x, v.out()));
        check(VecStrideSet(v, 0, y));
        check(VecStrideSet(v, 1, u));
        return v;
    }

    /// Calls visit(row, grid position) for each point of this rank.
    template <class Visit>
    void for_each_point(Visit visit) const {
        DMDALocalInfo box;
        check(DMDAGetLocalInfo(grid_, &box));
        PetscInt row = first_;
        for (PetscInt k = box.zs; k < box.zs + box.zm; ++k) {
            for (PetscInt j = box.ys; j < box.ys + box.ym; ++j) {
                for (PetscInt i = box.xs; i < box.xs + box.xm; ++i)
                    visit(row++, std::array{i, j, k});
            }
        }
    }

    /// Calls visit(row, y) for each point of this rank.
    template <class Visit>
    void for_each_state(Vec at, Visit visit) const {
        const PetscReal* values = nullptr;
        check(VecGetArrayRead(at, &values));
        for (PetscInt row = first_; row < end_; ++row) visit(row, values[2 * (row - first_)]);
        check(VecRestoreArrayRead(at, &values));
    }

    void assemble_objective(MPI_Comm comm) {
        const PetscReal cell = std::pow(h_, s_.dim);
        const PetscInt size = 2 * (end_ - first_);
        check(MatCreateAIJ(comm, size, size, PETSC_DETERMINE, PETSC_DETERMINE, 1, nullptr, 0,
                           nullptr, mass_.out()));
        check(MatDiagonalSet(mass_, field(cell, s_.alpha * cell), INSERT_VALUES));
        if (s_.kappa != 0) check(MatDuplicate(mass_, MAT_COPY_VALUES, hessian_.out()));

        linear_ = field(0, 0);
        for_each_point([&](PetscInt row, std::array<PetscInt, 3> position) {
            PetscReal slow = 1, fast = 0.5;
            for (PetscInt d = 0; d < s_.dim; ++d) {
                const PetscReal angle = std::numbers::pi * h_ * (position[d] + 1);
                slow *= std::sin(angle);
                fast *= std::sin((d + 2) * angle);
            }
            check(VecSetValue(linear_, 2 * row, -cell * (slow + fast), INSERT_VALUES));
        });
        assemble(linear_);
        check(VecDot(linear_, linear_, &constant_));
        constant_ /= 2 * cell;
    }

    /// The matrix of -Laplace_h y - u.
    void assemble_pde(MPI_Comm comm) {
        const PetscInt rows = end_ - first_;
        check(MatCreateAIJ(comm, rows, 2 * rows, PETSC_DETERMINE, PETSC_DETERMINE, 2 * s_.dim + 2,
                           nullptr, 2 * s_.dim, nullptr, pde_.out()));
        DMDALocalInfo box;
        ISLocalToGlobalMapping numbering = nullptr;
        const PetscInt* row_of = nullptr;
        check(DMDAGetLocalInfo(grid_, &box));
        check(DMGetLocalToGlobalMapping(grid_, &numbering));
        check(ISLocalToGlobalMappingGetIndices(numbering, &row_of));
        const std::array<PetscInt, 3> stride{1, box.gxm, box.gxm * box.gym};
        for_each_point([&](PetscInt row, std::array<PetscInt, 3> position) {
            const auto [i, j, k] = position;
            const PetscInt here =
                i - box.gxs + stride[1] * (j - box.gys) + stride[2] * (k - box.gzs);
            std::array<PetscInt, 8> columns{2 * row, 2 * row + 1};
            std::array<PetscReal, 8> values{2 * s_.dim / (h_ * h_), -1};
            PetscInt count = 2;
            for (PetscInt d = 0; d < s_.dim; ++d) {
                for (const PetscInt side : {-1, 1}) {
                    if (position[d] + side < 0 || position[d] + side == s_.n) continue;
                    columns[count] = 2 * row_of[here + side * stride[d]];
                    values[count++] = -1 / (h_ * h_);
                }
            }
            check(MatSetValues(pde_, 1, &row, count, columns.data(), values.data(), INSERT_VALUES));
        });
        check(ISLocalToGlobalMappingRestoreIndices(numbering, &row_of));
        assemble(pde_);
        if (s_.kappa != 0) check(MatDuplicate(pde_, MAT_COPY_VALUES, jacobian_.out()));
    }

    void residual(Vec at, Vec c) const {
        for_each_state(at, [&](PetscInt row, PetscReal y) {
            check(VecSetValue(c, row, s_.kappa * y * y * y, INSERT_VALUES));
        });
        assemble(c);
        check(MatMultAdd(pde_, at, c, c));
    }

    void jacobian(Vec at, Mat J) const {
        check(MatCopy(pde_, J, SAME_NONZERO_PATTERN));
        for_each_state(at, [&](PetscInt row, PetscReal y) {
            check(MatSetValue(J, row, 2 * row, 3 * s_.kappa * y * y, ADD_VALUES));
        });
        assemble(J);
    }

    /// The Hessian of `weight f + p.c`.
    void hessian(Vec at, PetscReal weight, Vec p, Mat H) const {
        check(MatCopy(mass_, H, SAME_NONZERO_PATTERN));
        check(MatScale(H, weight));
        const PetscReal* multiplier = nullptr;
        check(VecGetArrayRead(p, &multiplier));
        for_each_state(at, [&](PetscInt row, PetscReal y) {
            const PetscReal curvature = 6 * s_.kappa * y * multiplier[row - first_];
            check(MatSetValue(H, 2 * row, 2 * row, curvature, ADD_VALUES));
        });
        check(VecRestoreArrayRead(p, &multiplier));
        assemble(H);
    }

    static void assemble(Vec v) {
        check(VecAssemblyBegin(v));
        check(VecAssemblyEnd(v));
    }
    static void assemble(Mat A) {
        check(MatAssemblyBegin(A, MAT_FINAL_ASSEMBLY));
        check(MatAssemblyEnd(A, MAT_FINAL_ASSEMBLY));
    }

    Settings s_;
    PetscReal h_;
    Owned<DM> grid_;
    PetscInt first_ = 0, end_ = 0;  ///< this rank's rows
    Owned<IS> states_;
    Owned<Vec> lower_, upper_, linear_, zero_;
    Owned<Mat> mass_, pde_, jacobian_, hessian_;
    PetscReal constant_ = 0;
};

/// The settings that the flags -dim, -n, -alpha, -kappa and -y_max ask for.
inline Settings read_settings() {
    Settings s;
    const auto read = [](const char* flag, auto& value, const std::string& range, auto allowed) {
        const char* text = nullptr;
        PetscBool given = PETSC_FALSE;
        check(PetscOptionsFindPair(nullptr, nullptr, flag, &text, &given));
        if (!given) return;
        std::istringstream words(text ? text : "");
        if (words >> value && words.eof() && allowed(value)) return;
        throw talweg::Error(flag + (" is '" + words.str() + "', but must be " + range));
    };
    read("-dim", s.dim, "2 or 3", [](PetscInt dim) { return dim == 2 || dim == 3; });
    read("-n", s.n, "a positive integer, small enough for PETSc's indices", [&](PetscInt n) {
        return n > 0 && 3 * std::pow(n, s.dim) < std::numeric_limits<PetscInt>::max();
    });
    read("-alpha", s.alpha, "a number >= 0", [](PetscReal alpha) { return alpha >= 0; });
    read("-kappa", s.kappa, "a number >= 0", [](PetscReal kappa) { return kappa >= 0; });
    read("-y_max", s.y_max, "a number", [](PetscReal) { return true; });
    return s;
}

}  // namespace heat
