// Iterations of projected gradient on a sparse quadratic in a box, against the least that one can
// cost: a MatMult and one fused pass. Both take the same fixed step, so their objectives agree.
// `seconds` covers the iterations alone.
//
//   -solver talweg|bare   -n VARIABLES   -iterations COUNT   -rule fixed|default

#include <algorithm>
#include <talweg/program.hpp>
#include <talweg/talweg.hpp>

#include "grid.hpp"
#include "measurement.hpp"

using talweg::check;
using talweg::Owned;

namespace {

constexpr PetscReal step = 0.125;  // 1/C

struct Model {
    Owned<Mat> A;
    Owned<Vec> x, b, lower, upper, product;

    explicit Model(PetscInt variables) : A(benchmark::grid_laplacian(variables)) {
        for (Owned<Vec>* v : {&x, &b, &lower, &upper, &product}) {
            check(MatCreateVecs(A, v->out(), nullptr));
        }
        PetscInt first = 0, last = 0;
        check(VecGetOwnershipRange(b, &first, &last));
        for (PetscInt i = first; i < last; ++i) {
            check(VecSetValue(b, i, std::sin(1e-2 * i), INSERT_VALUES));
        }
        check(VecAssemblyBegin(b));
        check(VecAssemblyEnd(b));
        check(VecSet(lower, -2));
        check(VecSet(upper, 2));
    }

    [[nodiscard]] PetscReal objective() const {
        PetscReal f = 0;
        check(MatMult(A, x, product));
        check(VecAYPX(product, 0.5, b));
        check(VecDot(x, product, &f));
        return f;
    }
};

void bare_iteration(const Model& model) {
    check(MatMult(model.A, model.x, model.product));
    const PetscReal *product = nullptr, *b = nullptr, *lower = nullptr, *upper = nullptr;
    PetscReal* x = nullptr;
    PetscInt size = 0;
    const std::array inputs{std::pair{&model.product, &product}, std::pair{&model.b, &b},
                            std::pair{&model.lower, &lower}, std::pair{&model.upper, &upper}};
    for (const auto& [v, entries] : inputs) check(VecGetArrayRead(*v, entries));
    check(VecGetArray(model.x, &x));
    check(VecGetLocalSize(model.x, &size));
    for (PetscInt i = 0; i < size; ++i) {
        const PetscReal low = lower[i], high = upper[i];
        x[i] = std::min(std::max(x[i] - step * (product[i] + b[i]), low), high);
    }
    check(VecRestoreArray(model.x, &x));
    for (const auto& [v, entries] : inputs) check(VecRestoreArrayRead(*v, entries));
}

PetscReal time_bare(const Model& model, PetscInt iterations) {
    const PetscReal start = benchmark::now();
    for (PetscInt k = 0; k < iterations; ++k) bare_iteration(model);
    return benchmark::now() - start;
}

PetscReal time_talweg(const Model& model, PetscInt iterations) {
    PetscReal start = 0, end = 0;
    talweg::Options options{.method = talweg::Method::projected_gradient,
                            .max_iterations = iterations};
    if (benchmark::choice_flag("-rule", "fixed", "default")) options.step = step;
    options.on_iterate = [&](const talweg::Iterate& iterate) {
        (iterate.iteration == 0 ? start : end) = benchmark::now();
        return talweg::Decision::proceed;
    };
    const talweg::Result result = talweg::solve(
        {talweg::quadratic(model.A, model.b), {model.lower, model.upper}}, model.x, options);
    if (result.iterations != iterations) throw talweg::Error("it ended early: " + result.message);
    return end - start;
}

int run() {
    const bool ours = benchmark::choice_flag("-solver", "talweg", "bare");
    const auto iterations = static_cast<PetscInt>(benchmark::number_flag("-iterations", 50));
    const Model model(static_cast<PetscInt>(benchmark::number_flag("-n", 1e7)));
    const PetscReal seconds = (ours ? time_talweg : time_bare)(model, iterations);
    benchmark::print(
        {{"seconds", seconds}, {"objective", model.objective()}, {"iterations", iterations}});
    return 0;
}

}  // namespace

int main(int argc, char** argv) { return talweg::run_program(argc, argv, nullptr, run); }
