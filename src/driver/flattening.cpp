#include "driver/flattening.hpp"

#include <utility>

namespace talweg::internal {

namespace {

using Loan = Nesting::Loan;

Vec sides_of(const Constraints& rows) { return is_nest(rows.lower) ? rows.lower : rows.upper; }

Owned<Vec> residual_of(const Objective& objective) {
    Owned<Vec> residual;
    if (const auto& f = objective.least_squares; f && f->jacobian.matrix)
        check(MatCreateVecs(f->jacobian.matrix, nullptr, residual.out()));
    return residual;
}

}  // namespace

Flattening::Flattening(const Problem& problem, Vec x)
    : variables_(x),
      rows_(sides_of(problem.constraints)),
      residuals_(residual_of(problem.objective)) {}

Problem Flattening::problem(Problem given) {
    copies_.clear();
    const auto flatten = [&](auto&... vectors) {
        ((vectors = copies_.emplace_back(flat(vectors))), ...);
    };
    flatten(given.bounds.lower, given.bounds.upper, given.constraints.lower,
            given.constraints.upper, given.typical.x, given.typical.c);
    if (auto& f = given.objective.quadratic) flatten(f->linear);
    if (given.set && given.set->box) flatten(given.set->box->lower, given.set->box->upper);
    if (!variables_ && !rows_ && !residuals_) return given;

    wrap_objective(given.objective);
    wrap_function(given.constraints.value, given.constraints.jacobian, rows_);
    wrap_hessian(given.hessian);
    wrap(given.inner_product.matrix, variables_);
    wrap(given.inner_product.riesz_map, variables_);
    if (!given.set) return given;
    wrap(given.set->minimize_linear, variables_);
    if (const auto project = given.set->project) {
        given.set->project = [this, project](Vec x) {
            const Loan point(variables_, x);
            project(point);
            point.collect();
        };
    }
    return given;
}

void Flattening::wrap_objective(Objective& objective) {
    if (objective.quadratic) wrap(objective.quadratic->matrix, variables_);
    if (auto& f = objective.least_squares) wrap_function(f->residual, f->jacobian, residuals_);
    wrap(objective.gradient, variables_);
    if (const auto value = objective.value) {
        objective.value = [this, value](Vec x) {
            const Loan point(variables_, x);
            const PetscReal f = value(point);
            point.require_unchanged();
            return f;
        };
    }
    if (const auto both = objective.value_and_gradient) {
        objective.value_and_gradient = [this, both](Vec x, Vec gradient) {
            PetscReal f = 0;
            on_flat([&](Vec at, Vec g) { f = both(at, g); }, variables_, variables_)(x, gradient);
            return f;
        };
    }
}

void Flattening::wrap_function(Callback<Vec, Vec>& value, Jacobian& jacobian,
                               const Nesting& output) {
    wrap(value, output);
    jacobian.update = update_on_flat(jacobian.update, jacobian.matrix, variables_);
    wrap(jacobian.matrix, output);
}

void Flattening::wrap_hessian(Hessian& hessian) {
    wrap(hessian.matrix, variables_);
    if (const auto update = hessian.update) {
        hessian.update = [this, update](Vec x, PetscReal weight, Vec y, Mat matrix) {
            const Loan point(variables_, x), multipliers(rows_, y);
            update(point, weight, multipliers, users(matrix));
            point.require_unchanged();
            multipliers.require_unchanged();
        };
    }
}

void Flattening::wrap(Callback<Vec, Vec>& callback, const Nesting& output) {
    if (callback) callback = on_flat(callback, variables_, output);
}

void Flattening::wrap(Mat& matrix, const Nesting& output) {
    if (!matrix) return;
    Owned<Mat>& shell = shells_[{matrix, &output}];
    if (!shell) shell = on_flat(matrix, variables_, output, &output == &variables_);
    matrix = shell;
}

Mat Flattening::users(Mat matrix) const {
    for (const auto& [given, shell] : shells_) {
        if (shell == matrix) return given.first;
    }
    return matrix;
}

const Options& Flattening::options(const Options& given) {
    if (!variables_ && !rows_) return given;
    options_ = given;
    wrap_preconditioner(options_.preconditioner);
    if (given.on_iterate) {
        options_.on_iterate = [this, &given](Iterate iterate) {
            const Loan x(variables_, iterate.x), y(rows_, iterate.y), z(variables_, iterate.z);
            iterate.x = x;
            iterate.y = y;
            iterate.z = z;
            const Decision decision = given.on_iterate(iterate);
            x.require_unchanged();
            return decision;
        };
    }
    if (given.direction) {
        options_.direction = [this, &given](Vec x, Vec g, Vec p) {
            const Loan point(variables_, x), gradient(variables_, g), direction(variables_, p);
            given.direction(point, gradient, direction);
            point.require_unchanged();
            direction.collect();
        };
    }
    if (given.line_search) {
        options_.line_search = [this, &given](Vec x, Vec g, Vec p) {
            const Loan point(variables_, x), gradient(variables_, g), direction(variables_, p);
            const PetscReal length = given.line_search(point, gradient, direction);
            point.require_unchanged();
            return length;
        };
    }
    return options_;
}

void Flattening::wrap_preconditioner(NewtonPreconditioner& preconditioner) {
    if (const auto prepare = preconditioner.prepare) {
        preconditioner.prepare = [this, prepare](const NewtonBlocks& blocks) {
            primal_diagonal_ = variables_.restored(blocks.primal_diagonal);
            dual_diagonal_ = rows_.restored(blocks.dual_diagonal);
            prepare(
                {users(blocks.hessian), users(blocks.jacobian), primal_diagonal_, dual_diagonal_});
        };
    }
    if (const auto apply = preconditioner.apply) {
        preconditioner.apply = [this, apply](BlockVector residual, BlockVector correction) {
            const Loan force(variables_, residual.primal), miss(rows_, residual.dual);
            const Loan primal(variables_, correction.primal), dual(rows_, correction.dual);
            apply({force, miss}, {primal, dual});
            primal.collect();
            dual.collect();
        };
    }
}

void Flattening::restore(Result& result) const {
    result.y = rows_.restored(result.y);
    result.z = variables_.restored(result.z);
    result.certificate =
        (result.status == Status::unbounded ? variables_ : rows_).restored(result.certificate);
}

}  // namespace talweg::internal
