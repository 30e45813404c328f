#include "model/validation.hpp"

#include <cmath>
#include <vector>

#include "model/model.hpp"
#include "petsc/matrices.hpp"
#include "petsc/vectors.hpp"

namespace talweg::internal {

namespace {

using std::to_string;

const char* spell(PetscReal value) { return std::isnan(value) ? "NaN" : "infinity"; }

std::string side_fault(const char* name, long long index, PetscReal low, PetscReal high) {
    const char* fault = std::isnan(low)     ? "lower holds NaN"
                        : std::isnan(high)  ? "upper holds NaN"
                        : low >= no_bound   ? "lower is +infinity"
                        : high <= -no_bound ? "upper is -infinity"
                                            : nullptr;
    if (fault) return format("%s.%s at index %lld", name, fault, index);
    return format("%s.lower exceeds %s.upper at index %lld: %.15g > %.15g", name, name, index, low,
                  high);
}

/// A size and this rank's share of it.
struct Extent {
    std::string name;
    PetscInt local = 0;
    PetscInt global = 0;
};

Extent extent_of(const std::string& name, Vec v) { return {name, local_size(v), global_size(v)}; }

/// Collects this rank's first fault; `settle` throws the first of all ranks.
class Inspection {
public:
    explicit Inspection(Team& team) : team_(team) {}

    void settle() const { team_.require(fault_); }

    void expect(bool holds, const std::string& fault) {
        if (!holds && fault_.empty()) fault_ = fault;
    }

    void same_extent(const std::string& name, const char* things, PetscInt local, PetscInt global,
                     const Extent& extent) {
        if (global != extent.global) {
            expect(false, name + " has " + to_string(global) + " " + things + ", but " +
                              extent.name + " has " + to_string(extent.global));
        } else if (local != extent.local) {
            expect(false, name + " has " + to_string(local) + " " + things + " on rank " +
                              to_string(team_.rank()) + ", but " + extent.name + " has " +
                              to_string(extent.local) + " there: their layouts differ");
        }
    }

    void same_ranks(const std::string& name, PetscObject object) {
        int relation = MPI_UNEQUAL;
        check_mpi(MPI_Comm_compare(PetscObjectComm(object), team_.comm(), &relation));
        expect(relation == MPI_IDENT || relation == MPI_CONGRUENT,
               name + " lives on another communicator than x");
    }

    void vector(const std::string& name, Vec v, const Extent& extent) {
        if (!v) return;
        same_ranks(name, as_object(v));
        same_extent(name, "entries", local_size(v), global_size(v), extent);
    }

    template <class Object>
    void finite(const std::string& name, Object object) {
        const std::string where = object && fault_.empty() ? first_non_finite(object) : "";
        expect(where.empty(), name + " holds " + where);
    }

    /// `constant` says that no callback fills it, so that its entries are data.
    void matrix(const std::string& name, Mat m, const Extent& rows, const Extent& columns,
                bool constant) {
        if (!m) return;
        same_ranks(name, as_object(m));
        Extent own_rows;
        Extent own_columns;
        check(MatGetLocalSize(m, &own_rows.local, &own_columns.local));
        check(MatGetSize(m, &own_rows.global, &own_columns.global));
        same_extent(name, "rows", own_rows.local, own_rows.global, rows);
        same_extent(name, "columns", own_columns.local, own_columns.global, columns);
        if (!constant) return;
        PetscBool assembled = PETSC_FALSE;
        check(MatAssembled(m, &assembled));
        expect(assembled, name + " is not assembled, and has no callback to fill it");
        finite(name, m);
    }

    void sides(const std::string& name, Vec lower_sides, Vec upper_sides, const Extent& extent) {
        vector(name + ".lower", lower_sides, extent);
        vector(name + ".upper", upper_sides, extent);
        if (!fault_.empty() || (!lower_sides && !upper_sides)) return;
        const Reading lower(lower_sides);
        const Reading upper(upper_sides);
        for (PetscInt i = 0; i < extent.local; ++i) {
            const PetscReal low = lower_sides ? lower[i] : -no_bound;
            const PetscReal high = upper_sides ? upper[i] : no_bound;
            if (low <= high && low < no_bound && high > -no_bound) continue;
            expect(false,
                   side_fault(name.c_str(),
                              first_index(lower_sides ? lower_sides : upper_sides) + i, low, high));
            return;
        }
    }

private:
    Team& team_;
    std::string fault_;
};

void inspect_least_squares(const LeastSquares& f, const Extent& x, Inspection& inspection) {
    const std::string name = "objective.least_squares.";
    const Jacobian& jacobian = f.jacobian;
    inspection.expect(static_cast<bool>(f.residual),
                      "the " + name + "residual callback is missing");
    inspection.expect(jacobian.matrix, name + "jacobian.matrix is missing");
    if (!jacobian.matrix) return;
    Extent rows{"the residual"};
    check(MatGetLocalSize(jacobian.matrix, &rows.local, nullptr));
    check(MatGetSize(jacobian.matrix, &rows.global, nullptr));
    inspection.expect(rows.global > 0, name + "jacobian.matrix has no rows");
    inspection.matrix(name + "jacobian.matrix", jacobian.matrix, rows, x, !jacobian.update);
    inspection.matrix(name + "jacobian.preconditioner", jacobian.preconditioner, rows, x,
                      !jacobian.update);
}

void inspect_objective(const Problem& problem, const Extent& x, Inspection& inspection) {
    const Objective& f = problem.objective;
    const bool callbacks = f.value || f.gradient || f.value_and_gradient;
    if (f.least_squares) {
        inspection.expect(!callbacks && !f.quadratic && !f.negated,
                          "the objective has least_squares and more: give that alone");
        return inspect_least_squares(*f.least_squares, x, inspection);
    }
    if (f.quadratic) {
        inspection.expect(!f.gradient && !f.value_and_gradient,
                          "the objective has both a quadratic and callbacks: give one");
        inspection.matrix("objective.quadratic.matrix", f.quadratic->matrix, x, x, true);
        inspection.vector("objective.quadratic.linear", f.quadratic->linear, x);
        inspection.finite("objective.quadratic.linear", f.quadratic->linear);
        inspection.expect(std::isfinite(f.quadratic->constant),
                          "objective.quadratic.constant is not finite");
        return;
    }
    inspection.expect(callbacks,
                      "the objective is missing: give value and gradient, value_and_gradient, "
                      "a quadratic, or least_squares");
    inspection.expect(f.value || f.value_and_gradient, "the objective.value callback is missing");
    inspection.expect(f.gradient || f.value_and_gradient,
                      "the objective.gradient callback is missing");
}

void inspect_constraints(const Constraints& c, const Extent& x, Inspection& inspection) {
    if (!c.jacobian.matrix) {
        inspection.expect(!c.value && !c.lower && !c.upper && !c.jacobian.update,
                          "constraints.jacobian.matrix is missing");
        return;
    }
    inspection.expect(c.value || !c.jacobian.update,
                      "the constraints.value callback is missing, though the Jacobian changes");
    inspection.expect(c.lower || c.upper,
                      "constraints.lower and constraints.upper are both missing");
    if (!c.lower && !c.upper) return;
    const Extent rows =
        c.lower ? extent_of("constraints.lower", c.lower) : extent_of("constraints.upper", c.upper);
    inspection.matrix("constraints.jacobian.matrix", c.jacobian.matrix, rows, x,
                      !c.jacobian.update);
    inspection.matrix("constraints.jacobian.preconditioner", c.jacobian.preconditioner, rows, x,
                      !c.jacobian.update);
    inspection.sides("constraints", c.lower, c.upper, rows);
}

void inspect_hessian(const Problem& problem, const Extent& x, Inspection& inspection) {
    const Hessian& h = problem.hessian;
    inspection.expect(h.matrix || !h.update, "hessian.matrix is missing");
    inspection.expect(
        !h.matrix || h.update || !problem.constraints.jacobian.update,
        "the hessian.update callback is missing, though the constraints are nonlinear");
    inspection.matrix("hessian.matrix", h.matrix, x, x, !h.update);
    inspection.matrix("hessian.preconditioner", h.preconditioner, x, x, !h.update);
}

void inspect_typical_sizes(const Problem& problem, const Extent& x, Inspection& inspection) {
    const auto inspect = [&](const char* name, Vec sizes, const Extent& extent) {
        inspection.vector(name, sizes, extent);
        inspection.finite(name, sizes);
        inspection.expect(std::ranges::none_of(Reading(sizes), [](PetscReal v) { return v < 0; }),
                          std::string(name) + " has a negative entry");
    };
    inspect("typical.x", problem.typical.x, x);
    Vec sides = problem.constraints.lower ? problem.constraints.lower : problem.constraints.upper;
    inspection.expect(sides || !problem.typical.c, "typical.c is given, but no constraints");
    if (sides) inspect("typical.c", problem.typical.c, extent_of("the constraints' sides", sides));
}

void inspect_solver(const std::string& name, const BlockSolver& solver, Inspection& inspection) {
    const int given =
        (solver.ksp != nullptr) + (solver.pc != nullptr) + static_cast<bool>(solver.solve);
    inspection.expect(given <= 1, name + " has more than one of ksp, pc and solve");
    inspection.expect(given > 0 || !solver.solve_transposed, name + " has only solve_transposed");
    if (solver.ksp) inspection.same_ranks(name + ".ksp", as_object(solver.ksp));
    if (solver.pc) inspection.same_ranks(name + ".pc", as_object(solver.pc));
}

void inspect_states(const Problem& problem, Vec x, Inspection& inspection) {
    for (const auto& [name, solver] : {std::pair("state_solver", &problem.state_solver),
                                       std::pair("control_solver", &problem.control_solver)}) {
        inspect_solver(name, *solver, inspection);
        inspection.expect(problem.states || !is_given(*solver),
                          std::string(name) + " is given, but no states");
    }
    if (!problem.states) return;
    inspection.expect(problem.constraints.jacobian.matrix, "states are given, but no constraints");
    const PetscInt first = first_index(x);
    std::vector<bool> seen(local_size(x));
    for (const PetscInt state : indices_of(problem.states)) {
        const PetscInt i = state - first;
        const bool owned = i >= 0 && i < static_cast<PetscInt>(seen.size());
        if (!owned || seen[i]) {
            inspection.expect(false, "states lists index " + to_string(state) +
                                         (owned ? " twice" : " on a rank that does not own it"));
            break;
        }
        seen[i] = true;
    }
}

/// A single triangle is the usual slip. For a symmetric A, u.Av = v.Au.
void require_symmetry(const char* name, Mat matrix, Vec x, Team& team) {
    if (!matrix || !has_entries(matrix)) return;
    const Owned<Vec> probe = filled_like(x);
    const Owned<Vec> product = filled_like(x);
    const Owned<Vec> transposed = filled_like(x);
    fill_irregularly(probe);
    check(MatMult(matrix, probe, product));
    check(MatMultTranspose(matrix, probe, transposed));
    const PetscReal size = norm(product, NORM_INFINITY);
    check(VecAXPY(product, -1, transposed));
    PetscInt index = 0;
    PetscReal mismatch = 0;
    check(VecAbs(product));
    check(VecMax(product, &index, &mismatch));
    team.require(mismatch > 1e-8 * size ? std::string(name) + " is not symmetric in row " +
                                              to_string(index) + ": give both triangles"
                                        : "");
}

}  // namespace

std::string first_non_finite(Vec v) {
    const Reading entries(v);
    for (std::size_t i = 0; i < entries.size(); ++i) {
        if (std::isfinite(entries[i])) continue;
        return spell(entries[i]) + (" at index " + to_string(first_index(v) + i));
    }
    return {};
}

std::string first_non_finite(Mat matrix) {
    if (!is_aij(matrix)) {
        std::string where;
        for_each_block(matrix, [&](Mat block) {
            if (where.empty() && !(where = first_non_finite(block)).empty()) where += " of a block";
        });
        return where;
    }
    PetscInt first_row = 0;
    check(MatGetOwnershipRange(matrix, &first_row, nullptr));
    std::string where;
    const LocalRows rows(matrix);
    rows.for_each([&](PetscInt i, PetscInt j, PetscReal value) {
        if (std::isfinite(value) || !where.empty()) [[likely]]
            return;
        where = spell(value) + (" at row " + to_string(first_row + i) + ", column " +
                                to_string(rows.global_column(j)));
    });
    return where;
}

void validate_like(const char* name, Vec v, const char* layout_name, Vec layout, Team& team) {
    Inspection inspection(team);
    if (v && !layout) {
        inspection.expect(false, std::string(name) + " is given, but " + layout_name + " is not");
    } else if (v) {
        inspection.vector(name, v, extent_of(layout_name, layout));
        inspection.finite(name, v);
    }
    inspection.settle();
}

void validate(const std::string& name, const BlockSolver& solver, Team& team) {
    Inspection inspection(team);
    inspect_solver(name, solver, inspection);
    inspection.settle();
}

void validate(const Problem& problem, Vec x, Team& team) {
    Inspection inspection(team);
    const Extent variables = extent_of("x", x);
    inspection.expect(variables.global > 0, "x has no entries");
    inspection.finite("x", x);
    inspect_objective(problem, variables, inspection);
    inspection.sides("bounds", problem.bounds.lower, problem.bounds.upper, variables);
    inspect_constraints(problem.constraints, variables, inspection);
    inspect_hessian(problem, variables, inspection);
    if (const auto& set = problem.set) {
        inspection.expect(set->project || set->minimize_linear || set->box,
                          "the set has neither a project nor a minimize_linear callback");
        if (set->box) inspection.sides("set.box", set->box->lower, set->box->upper, variables);
    }
    inspection.matrix("inner_product.matrix", problem.inner_product.matrix, variables, variables,
                      true);
    inspect_states(problem, x, inspection);
    inspect_typical_sizes(problem, variables, inspection);
    inspection.settle();

    if (problem.objective.quadratic) {
        require_symmetry("objective.quadratic.matrix", problem.objective.quadratic->matrix, x,
                         team);
    }
    if (!problem.hessian.update)
        require_symmetry("hessian.matrix", problem.hessian.matrix, x, team);
}

}  // namespace talweg::internal
