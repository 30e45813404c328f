#include <talweg/reduced.hpp>
#include <utility>
#include <vector>

#include "model/validation.hpp"
#include "petsc/krylov.hpp"
#include "petsc/vectors.hpp"
#include "reduced/reduced_objective.hpp"

namespace talweg {

using namespace internal;

namespace {

const char* missing_part(const StateProblem& description) {
    const StateEquation& equation = description.equation;
    const PartialJacobian& jacobian = equation.state_jacobian;
    if (!description.objective.value) return "objective.value";
    if (!description.objective.gradient) return "objective.gradient";
    if (!equation.control_jacobian.matrix) return "equation.control_jacobian.matrix";
    if (!equation.solve && !equation.residual) return "equation.residual (or equation.solve)";
    if (jacobian.matrix) return nullptr;
    if (!equation.solve || jacobian.update) return "equation.state_jacobian.matrix";
    if (!equation.solve_adjoint)
        return "equation.state_jacobian.matrix (or equation.solve_adjoint)";
    if (description.hessian_product && !equation.solve_linearized) {
        return "equation.solve_linearized, which hessian_product needs,";
    }
    return nullptr;
}

void validate_matrix(const std::string& name, Mat matrix, bool constant, Vec state,
                     const char* columns_name, Vec columns, Team& team) {
    if (!matrix) return;
    Owned<Vec> right, left;
    check(MatCreateVecs(matrix, right.out(), left.out()));
    check(VecSet(right, 0));
    check(VecSet(left, 0));
    validate_like(("a column of " + name).c_str(), left, "the state", state, team);
    validate_like(("a row of " + name).c_str(), right, columns_name, columns, team);
    PetscBool assembled = PETSC_FALSE;
    check(MatAssembled(matrix, &assembled));
    team.require(constant && !assembled ? name + " is not assembled, and has no callback to fill it"
                                        : "");
}

StateProblem validated(StateProblem description) {
    if (!description.state || !description.control) {
        throw Error("a reduced space needs a state and a control vector, for their layouts");
    }
    if (const char* part = missing_part(description))
        throw Error(std::string(part) + " is missing");
    Team team(comm_of(description.control));
    Vec state = description.state;
    validate_like("the state", state, "the state", state, team);
    const PartialJacobian& by_state = description.equation.state_jacobian;
    const PartialJacobian& by_control = description.equation.control_jacobian;
    validate_matrix("equation.state_jacobian.matrix", by_state.matrix, !by_state.update, state,
                    "the state", state, team);
    validate_matrix("equation.state_jacobian.preconditioner", by_state.preconditioner,
                    !by_state.update, state, "the state", state, team);
    validate_matrix("equation.control_jacobian.matrix", by_control.matrix, !by_control.update,
                    state, "the control", description.control, team);
    return description;
}

std::vector<Owned<PetscObject>> references_to(const StateProblem& description) {
    std::vector<Owned<PetscObject>> held;
    const auto hold = [&](auto... handles) { (held.emplace_back(as_object(handles)), ...); };
    const StateEquation& equation = description.equation;
    hold(description.state, description.control, equation.state_jacobian.matrix,
         equation.state_jacobian.preconditioner, equation.control_jacobian.matrix);
    return held;
}

}  // namespace

class ReducedSpace::Parts {
public:
    explicit Parts(StateProblem given)
        : description(validated(std::move(given))),
          references(references_to(description)),
          team(comm_of(description.control)),
          objective(description, team),
          hessian(symmetric_shell(description.control,
                                  [this](Vec v, Vec product) { multiply(v, product); })) {}

    /// Refuses a vector of another layout, which PETSc would refuse on some ranks only.
    Vec as_control(Vec control) {
        if (!control) throw Error("the control is null");
        if (team.any(local_size(control) != local_size(description.control))) {
            validate_like("x", control, "the control", description.control, team);
        }
        return control;
    }

    StateProblem description;
    std::vector<Owned<PetscObject>> references;
    Team team;
    ReducedObjective objective;
    Owned<Mat> hessian;
    PetscReal hessian_weight = 1;

private:
    void multiply(Vec v, Vec product) {
        try {
            objective.hessian_product(v, product);
        } catch (const PointRejected& rejection) {
            throw Stop(Status::evaluation_error,
                       std::string(rejection.what()) + " in a product with the reduced Hessian");
        }
        check(VecScale(product, hessian_weight));
    }
};

ReducedSpace::ReducedSpace(StateProblem description) {
    const QuietErrors quiet;
    parts_ = std::make_shared<Parts>(std::move(description));
}

Problem ReducedSpace::problem() const {
    Problem problem;
    problem.objective.value = [parts = parts_](Vec x) {
        return parts->objective.value(parts->as_control(x));
    };
    problem.objective.gradient = [parts = parts_](Vec x, Vec gradient) {
        parts->objective.gradient(parts->as_control(x), gradient);
    };
    problem.objective.value_and_gradient = [parts = parts_](Vec x, Vec gradient) {
        return parts->objective.value_and_gradient(parts->as_control(x), gradient);
    };
    if (!parts_->objective.has_hessian()) return problem;
    problem.hessian.matrix = parts_->hessian;
    problem.hessian.update = [parts = parts_](Vec x, PetscReal weight, Vec /*y*/, Mat /*matrix*/) {
        parts->objective.move_hessian(x);
        parts->hessian_weight = weight;
    };
    return problem;
}

void ReducedSpace::solve_state(Vec control, Vec state) const {
    const QuietErrors quiet;
    if (!state) throw Error("the state is null");
    try {
        Vec solution = parts_->objective.state(parts_->as_control(control));
        const bool fits = local_size(state) == local_size(solution);
        parts_->team.require(fits ? "" : "the vector for the state has another layout");
        check(VecCopy(solution, state));
    } catch (const Stop& stop) {
        throw Error(stop.message);
    }
}

}  // namespace talweg
