#include <limits>
#include <talweg/duality.hpp>

#include "driver/held_problem.hpp"
#include "driver/inner_solver.hpp"
#include "methods/dual/lagrangian.hpp"
#include "model/infeasibility.hpp"
#include "model/validation.hpp"
#include "petsc/vectors.hpp"

namespace talweg {

using namespace internal;

namespace {

bool points_at_missing_side(const Model& model, Vec multipliers) {
    const Reading y(multipliers), lower(model.row_lower()), upper(model.row_upper());
    bool missing = false;
    for (std::size_t j = 0; j < y.size(); ++j) {
        missing = missing || (y[j] != 0 && !is_bound(side_of(y[j], lower[j], upper[j])));
    }
    return model.team().any(missing);
}

/// In terms of f, also for a negated objective.
DualValue minimize_lagrangian(Model& model, Vec start, Vec y, const Options& options) {
    DualValue dual{.value = -std::numeric_limits<PetscReal>::infinity(),
                   .minimizer = copy_of(start),
                   .constraints = model.new_rows()};
    Result& result = dual.minimization;
    if (points_at_missing_side(model, y)) {
        result.status = Status::unbounded;
        result.message = "a multiplier points at a missing side";
        return dual;
    }
    const Owned<Vec> multipliers = y ? Owned<Vec>(y) : model.new_rows();
    try {
        result =
            Lagrangian(model, options, make_inner_solver).minimize(multipliers, dual.minimizer);
        if (result.converged() && !model.constraints(dual.minimizer, dual.constraints)) {
            model.fail_at("at the minimizer of the Lagrangian");
        }
    } catch (const Stop& stop) {
        result.status = stop.status;
        result.message = stop.message;
    }
    if (result.status == Status::unbounded) return dual;
    dual.value =
        result.converged() ? result.objective : std::numeric_limits<PetscReal>::quiet_NaN();
    return dual;
}

/// Returns `use(model, forms)` for the checked model of a problem.
template <class Use>
auto with_model(const Problem& problem, Vec x, Vec y, Use use) {
    if (!x) throw Error("x is null");
    const QuietErrors quiet;
    Team team(comm_of(x));
    HeldProblem held(problem);
    Model model(held.merged(x, team), flat(x), team);
    validate_like("y", y, "the constraints' sides", model.row_lower(), team);
    try {
        return use(model, held.flattening());
    } catch (const Stop& stop) {
        throw Error(stop.message);
    }
}

}  // namespace

DualValue dual_function(const Problem& problem, Vec start, Vec y, const Options& options) {
    DualValue dual = with_model(problem, start, y, [&](Model& model, Flattening& forms) {
        DualValue found = minimize_lagrangian(model, flat(start), flat(y), forms.options(options));
        found.minimizer = forms.variables().restored(found.minimizer);
        found.constraints = forms.rows().restored(found.constraints);
        forms.restore(found.minimization);
        return found;
    });
    if (problem.objective.negated) dual.value = -dual.value;
    return dual;
}

PetscReal duality_gap(const Problem& problem, Vec x, Vec y, const Options& options) {
    return with_model(problem, x, y, [&](Model& model, Flattening& forms) {
        const std::optional<PetscReal> f = model.value(flat(x));
        if (!f) model.fail_at("at x");
        return *f - minimize_lagrangian(model, flat(x), flat(y), forms.options(options)).value;
    });
}

}  // namespace talweg
