#include <talweg/reduced.hpp>
#include <talweg/solver.hpp>
#include <utility>

#include "model/validation.hpp"
#include "petsc/krylov.hpp"
#include "petsc/vectors.hpp"
#include "reduced/reduced_objective.hpp"

namespace talweg {

using namespace internal;

class ReducedSpace::Parts {
public:
    explicit Parts(StateProblem given)
        : description(std::move(given), Space::reduced),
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

    Description description;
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
    Problem problem{.bounds = parts_->description.control_bounds,
                    .inner_product = parts_->description.inner_product};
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

Result ReducedSpace::solve(const Options& options, const WarmStart& warm_start) const {
    const StateProblem& description = parts_->description;
    Result result = talweg::solve(problem(), description.control, options, warm_start);
    if (result.status == Status::evaluation_error) return result;
    try {
        solve_state(description.control, description.state);
    } catch (const PointRejected& rejection) {
        result.warnings.push_back(std::string("the state is not set, since ") + rejection.what());
    }
    return result;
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
