#include "python/descriptions.hpp"

#include <string>
#include <utility>

#include "python/guard.hpp"

namespace talweg::python {

namespace {

py::object as_python(Vec v) { return wrap(v); }
py::object as_python(Mat matrix) { return wrap(matrix); }
py::object as_python(PetscReal number) { return py::float_(number); }
py::object as_python(StateAndControl pair) {
    return py::make_tuple(wrap(pair.state), wrap(pair.control));
}

/// The entries of a description whose keys start alike.
class Fields {
public:
    explicit Fields(py::handle parts, std::string prefix = "")
        : parts_(parts), prefix_(std::move(prefix)) {}

    [[nodiscard]] Fields in(const char* name) const { return Fields(parts_, prefix_ + name + "."); }
    [[nodiscard]] py::handle find(const char* name) const {
        return PyDict_GetItemString(parts_.ptr(), (prefix_ + name).c_str());
    }

    template <class Field>
    void take(const char* name, Field& field) const {
        if (const py::handle given = find(name)) convert(name, given, field);
    }

private:
    template <class Object>
    void convert(const char* name, py::handle given, Object*& field) const {
        Owned<Object*> handle;
        if (!unwrap(given, handle))
            throw Error(prefix_ + name + " cannot be a " + Py_TYPE(given.ptr())->tp_name);
        field = handle;
        if constexpr (requires { guard_operations(field); }) guard_operations(field);
    }

    template <class... Arguments>
    static void convert(const char* /*name*/, py::handle given, Callback<Arguments...>& field) {
        field = nullptr;
        if (given.is_none()) return;
        field = [given](Arguments... arguments) {
            Guard::current().run_python([&] { given(as_python(arguments)...); },
                                        Guard::Rejection::passes);
        };
    }

    template <class... Arguments>
    static void convert(const char* /*name*/, py::handle given,
                        std::function<PetscReal(Arguments...)>& field) {
        field = nullptr;
        if (given.is_none()) return;
        field = [given](Arguments... arguments) {
            PetscReal value = 0;
            Guard::current().run_python([&] { value = py::float_(given(as_python(arguments)...)); },
                                        Guard::Rejection::passes);
            return value;
        };
    }

    static void convert(const char* /*name*/, py::handle given, PetscReal& field) {
        field = given.cast<PetscReal>();
    }
    static void convert(const char* /*name*/, py::handle given, std::string& field) {
        field = given.cast<std::string>();
    }

    py::handle parts_;
    std::string prefix_;
};

/// A Jacobian or a Hessian.
void take_derivative(const Fields& fields, auto& derivative) {
    fields.take("matrix", derivative.matrix);
    fields.take("update", derivative.update);
    fields.take("preconditioner", derivative.preconditioner);
}

void take_sides(const Fields& fields, auto& sides) {
    fields.take("lower", sides.lower);
    fields.take("upper", sides.upper);
}

void take_inner_product(const Fields& fields, InnerProduct& product) {
    fields.take("matrix", product.matrix);
    fields.take("riesz_map", product.riesz_map);
}

void take_solver(const Fields& fields, BlockSolver& solver) {
    fields.take("ksp", solver.ksp);
    fields.take("pc", solver.pc);
    fields.take("solve", solver.solve);
    fields.take("solve_transposed", solver.solve_transposed);
}

void take_objective(const Fields& fields, Objective& objective) {
    fields.take("value", objective.value);
    fields.take("gradient", objective.gradient);
    fields.take("value_and_gradient", objective.value_and_gradient);
    if (const Fields terms = fields.in("quadratic"); terms.find("constant")) {
        Quadratic& f = objective.quadratic.emplace();
        terms.take("matrix", f.matrix);
        terms.take("linear", f.linear);
        terms.take("constant", f.constant);
    }
    if (const Fields fit = fields.in("least_squares"); fit.find("residual")) {
        LeastSquares& f = objective.least_squares.emplace();
        fit.take("residual", f.residual);
        take_derivative(fit.in("jacobian"), f.jacobian);
    }
}

void take_equation(const Fields& fields, StateEquation& equation) {
    fields.take("residual", equation.residual);
    take_derivative(fields.in("state_jacobian"), equation.state_jacobian);
    take_derivative(fields.in("control_jacobian"), equation.control_jacobian);
    fields.take("solve", equation.solve);
    fields.take("solve_adjoint", equation.solve_adjoint);
    fields.take("solve_linearized", equation.solve_linearized);
    fields.take("prefix", equation.prefix);
    take_solver(fields.in("solver"), equation.solver);
}

}  // namespace

void describe(Problem& problem, const py::dict& parts) {
    const Fields fields(parts), rows = fields.in("constraints");
    take_objective(fields.in("objective"), problem.objective);
    take_sides(fields.in("bounds"), problem.bounds);
    rows.take("value", problem.constraints.value);
    take_derivative(rows.in("jacobian"), problem.constraints.jacobian);
    take_sides(rows, problem.constraints);
    take_derivative(fields.in("hessian"), problem.hessian);
    take_inner_product(fields.in("inner_product"), problem.inner_product);
    fields.take("states", problem.states);
    take_solver(fields.in("state_solver"), problem.state_solver);
    take_solver(fields.in("control_solver"), problem.control_solver);
    fields.in("typical").take("x", problem.typical.x);
}

void describe(StateProblem& problem, const py::dict& parts) {
    const Fields fields(parts), objective = fields.in("objective"), hessian = fields.in("hessian");
    fields.take("state", problem.state);
    fields.take("control", problem.control);
    objective.take("value", problem.objective.value);
    objective.take("gradient", problem.objective.gradient);
    take_equation(fields.in("equation"), problem.equation);
    fields.take("hessian_product", problem.hessian_product);
    hessian.take("state", problem.hessian.state);
    hessian.take("mixed", problem.hessian.mixed);
    hessian.take("control", problem.hessian.control);
    hessian.take("update", problem.hessian.update);
    take_sides(fields.in("state_bounds"), problem.state_bounds);
    take_sides(fields.in("control_bounds"), problem.control_bounds);
    take_inner_product(fields.in("inner_product"), problem.inner_product);
}

void describe(ConvexSet& set, const py::dict& parts) {
    const Fields fields(parts);
    fields.take("project", set.project);
    fields.take("minimize_linear", set.minimize_linear);
}

}  // namespace talweg::python
