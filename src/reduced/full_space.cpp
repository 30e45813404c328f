#include <limits>
#include <numeric>
#include <optional>
#include <talweg/reduced.hpp>
#include <talweg/solver.hpp>
#include <utility>

#include "model/validation.hpp"
#include "petsc/blocks.hpp"
#include "petsc/compat.hpp"
#include "petsc/krylov.hpp"
#include "petsc/matrices.hpp"
#include "petsc/vectors.hpp"
#include "reduced/lagrangian_hessian.hpp"
#include "reduced/state_solver.hpp"

namespace talweg {

using namespace internal;

namespace {

constexpr PetscReal infinity = std::numeric_limits<PetscReal>::infinity();

Part range_of(Vec whole, PetscInt first, Vec like) {
    PetscInt block_size = 1;
    check(VecGetBlockSize(like, &block_size));
    std::vector<PetscInt> indices(local_size(like));
    std::iota(indices.begin(), indices.end(), first);
    return {whole, std::move(indices), block_size};
}

/// The blocks come row by row, in two columns.
Owned<Mat> nest_of(MPI_Comm comm, const std::vector<Mat>& blocks) {
    Owned<Mat> nest;
    check(MatCreateNest(comm, static_cast<PetscInt>(blocks.size()) / 2, nullptr, 2, nullptr,
                        blocks.data(), nest.out()));
    check(MatAssemblyBegin(nest, MAT_FINAL_ASSEMBLY));
    check(MatAssemblyEnd(nest, MAT_FINAL_ASSEMBLY));
    return nest;
}

Owned<Mat> given_or_zero(Mat given, Vec layout) {
    const PetscInt size = local_size(layout);
    return given ? Owned<Mat>(given) : zero_matrix(comm_of(layout), size, size);
}

}  // namespace

class FullSpace::Parts {
public:
    explicit Parts(StateProblem given)
        : description(std::move(given), Space::full),
          team(comm_of(description.control)),
          layout(new_vector(team.comm(),
                            local_size(description.state) + local_size(description.control))),
          states(range_of(layout, 0, description.state)),
          controls(range_of(layout, local_size(description.state), description.control)),
          state_indices(states.index_set()),
          zero(filled_like(description.state)),
          sides(flat(zero)),
          at(description),
          linearized_at(description),
          gradient(description),
          curvature_(description, team) {
        // A nest needs blocks that are assembled.
        const StateAndControl start{description.state, description.control};
        update_jacobians(description.equation, start, team);
        const PartialJacobian &K = description.equation.state_jacobian,
                              &B = description.equation.control_jacobian;
        jacobian = nest_of(team.comm(), {K.matrix, B.matrix});
        if (K.preconditioner || B.preconditioner) {
            jacobian_entries =
                nest_of(team.comm(), {K.preconditioner ? K.preconditioner : K.matrix,
                                      B.preconditioner ? B.preconditioner : B.matrix});
        }
        const StateHessian& blocks = description.hessian;
        if (!description.has_hessian_blocks()) {
            hessian = symmetric_shell(layout, [this](Vec v, Vec product) { multiply(v, product); });
            return;
        }
        if (blocks.update)
            call_together(team, "hessian.update", start, [&] { blocks.update(start, 1, zero); });
        hessian = nest_of(team.comm(), {given_or_zero(blocks.state, description.state),
                                        blocks.mixed, transpose_of(blocks.mixed),
                                        given_or_zero(blocks.control, description.control)});
    }

    /// Refuses a vector of another layout, which PETSc would refuse on some ranks only.
    StateAndControl split(Vec x, StateAndControl parts) {
        if (!x) throw Error("x is null");
        if (team.any(local_size(x) != local_size(layout)))
            validate_like("x", x, "the state and the control", layout, team);
        states.take(x, parts.state);
        controls.take(x, parts.control);
        return parts;
    }

    void require_layouts(StateAndControl parts) const {
        const bool fit = parts.state && local_size(parts.state) == local_size(description.state) &&
                         parts.control &&
                         local_size(parts.control) == local_size(description.control);
        team.require(fit ? "" : "the state or the control is null, or has another layout");
    }

    void join(StateAndControl parts, Vec x) const {
        states.put(parts.state, x);
        controls.put(parts.control, x);
    }

    [[nodiscard]] Owned<Vec> side(Vec Bounds::*which, PetscReal none) const {
        Owned<Vec> both = filled_like(layout, none);
        if (Vec given = description.state_bounds.*which) states.put(given, both);
        if (Vec given = description.control_bounds.*which) controls.put(given, both);
        return both;
    }

    void move_hessian(Vec x, PetscReal weight, Vec y) {
        const Nesting::Loan adjoint(description.form_of_states(), y);
        const StateHessian& blocks = description.hessian;
        if (description.has_hessian_blocks()) {
            split(x, at);
            call_together(team, "hessian.update", at, [&] { blocks.update(at, weight, adjoint); });
            return follow_blocks();
        }
        if (!shell_) shell_.emplace(description);
        split(x, shell_->at);
        check(VecCopy(adjoint, shell_->adjoint));
        shell_->weight = weight;
        curvature_.move_to(shell_->at, shell_->adjoint);
    }

    /// After the user may have changed them.
    void follow_blocks() const {
        const StateHessian& blocks = description.hessian;
        for (Mat block : {blocks.state, blocks.mixed, blocks.control}) {
            if (block) mark_changed(block);
        }
        if (blocks.mixed) check(MatNestSetSubMat(hessian, 1, 0, transpose_of(blocks.mixed)));
    }

    /// A constant Hessian makes J a quadratic, and with a linear PDE the problem a QP.
    static void add_hessian(const std::shared_ptr<Parts>& p, Problem& problem) {
        if (!p->description.has_hessian_blocks() || p->description.hessian.update) {
            problem.hessian = {p->hessian, [p](Vec x, PetscReal weight, Vec y, Mat /*matrix*/) {
                                   p->move_hessian(x, weight, y);
                               }};
            return;
        }
        if (problem.constraints.jacobian.update) {
            throw Error("hessian.update is missing, and the equation is not linear");
        }
        p->follow_blocks();
        const Owned<Vec> origin = filled_like(p->layout), slope = filled_like(origin);
        problem.objective.gradient(origin, slope);
        const auto value = problem.objective.value;
        PetscReal constant = 0;
        call_together(p->team, "objective.value", {}, [&] { constant = value(origin); });
        problem.objective = quadratic(p->hessian, slope, constant);
        problem.objective.value = [value, slope](Vec x) { return value(x); };
    }

    /// Whatever a ReducedSpace would solve with, if the user has a say in it.
    static void add_state_solver(const std::shared_ptr<Parts>& p, Problem& problem) {
        const StateEquation& equation = p->description.equation;
        BlockSolver& solver = problem.state_solver;
        if (is_given(solver)) return;
        if (equation.solve_linearized) {
            solver.solve = [p](Vec rhs, Vec solution) {
                p->description.equation.solve_linearized(p->linearized_at, rhs, solution);
            };
            if (!equation.solve_adjoint) return;
            solver.solve_transposed = [p](Vec rhs, Vec solution) {
                p->description.equation.solve_adjoint(p->linearized_at, rhs, solution);
            };
        } else if (equation.configure_snes ||
                   (equation.prefix != StateEquation().prefix && is_chosen({}, equation.prefix))) {
            solver.ksp =
                (p->solver_ ? *p->solver_ : p->solver_.emplace(p->description, p->team)).ksp();
        }
    }

    Description description;
    Team team;
    Owned<Vec> layout;
    Part states, controls;
    Owned<IS> state_indices;
    Owned<Vec> zero, sides;
    OwnedPair at, linearized_at, gradient;
    Owned<Mat> jacobian, jacobian_entries, hessian;

private:
    struct Shell {
        explicit Shell(const StateProblem& layouts)
            : at(layouts),
              direction(layouts),
              product(layouts),
              adjoint(filled_like(layouts.state)) {}

        OwnedPair at, direction, product;
        Owned<Vec> adjoint;
        PetscReal weight = 1;
    };

    /// The Hessian of weight J + adjoint.R is that of L, plus weight - 1 times that of J.
    void multiply(Vec v, Vec product) {
        Shell& shell = shell_.value();
        split(v, shell.direction);
        try {
            curvature_.multiply(shell.direction, shell.product);
            join(shell.product, product);
            if (shell.weight == 1) return;
            LagrangianHessian objective(description, team);
            objective.move_to(shell.at, zero);
            objective.multiply(shell.direction, shell.product);
        } catch (const PointRejected& rejection) {
            throw Stop(Status::evaluation_error,
                       std::string(rejection.what()) + " in a product with the Hessian");
        }
        join(shell.product, layout);
        check(VecAXPY(product, shell.weight - 1, layout));
    }

    LagrangianHessian curvature_;
    std::optional<Shell> shell_;
    std::optional<StateSolver> solver_;
};

FullSpace::FullSpace(StateProblem description) {
    const QuietErrors quiet;
    parts_ = std::make_shared<Parts>(std::move(description));
}

Problem FullSpace::problem() const {
    const QuietErrors quiet;
    Parts& parts = *parts_;
    const StateEquation& equation = parts.description.equation;
    // A Problem holds no references, so the functions do.
    const Owned<Vec> lower = parts.side(&Bounds::lower, -infinity);
    const Owned<Vec> upper = parts.side(&Bounds::upper, infinity);
    Problem problem{.bounds = {lower, upper},
                    .constraints = linear_equalities(parts.jacobian, parts.sides),
                    .states = parts.state_indices,
                    .state_solver = equation.solver};
    problem.constraints.jacobian.preconditioner = parts.jacobian_entries;
    problem.objective.value = [p = parts_](Vec x) {
        return p->description.objective.value(p->split(x, p->at));
    };
    problem.objective.gradient = [p = parts_](Vec x, Vec gradient) {
        objective_gradient(p->description, p->split(x, p->at), p->gradient, p->team);
        p->join(p->gradient, gradient);
    };
    problem.constraints.value = [p = parts_, lower, upper](Vec x, Vec residual) {
        const Nesting::Loan filled(p->description.form_of_states(), residual);
        p->description.equation.residual(p->split(x, p->at), filled);
        filled.collect();
    };
    if (equation.state_jacobian.update || equation.control_jacobian.update) {
        problem.constraints.jacobian.update = [p = parts_](Vec x, Mat /*matrix*/) {
            update_jacobians(p->description.equation, p->split(x, p->linearized_at), p->team);
        };
    }
    Parts::add_hessian(parts_, problem);
    Parts::add_state_solver(parts_, problem);
    return problem;
}

Owned<Vec> FullSpace::joined(StateAndControl parts) const {
    const QuietErrors quiet;
    parts_->require_layouts(parts);
    Owned<Vec> x = filled_like(parts_->layout);
    parts_->join(parts, x);
    return x;
}

void FullSpace::split(Vec x, StateAndControl parts) const {
    const QuietErrors quiet;
    parts_->require_layouts(parts);
    parts_->split(x, parts);
}

Result FullSpace::solve(const Options& options, const WarmStart& warm_start) const {
    const StateAndControl answer{parts_->description.state, parts_->description.control};
    const Owned<Vec> x = joined(answer);
    Result result = talweg::solve(problem(), x, options, warm_start);
    split(x, answer);
    return result;
}

}  // namespace talweg
