#include "model/derivative_check.hpp"

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <functional>
#include <optional>

#include "model/sum_of_squares.hpp"
#include "model/taylor.hpp"
#include "petsc/matrices.hpp"
#include "petsc/vectors.hpp"

namespace talweg::internal {

namespace {

/// A shell may hide differences or an iterative solve.
constexpr PetscReal shell_inexactness = 1e-6;

/// Between 1/2 and 1 in size, of either sign, and the same on any number of ranks.
Owned<Vec> scrambled_like(Vec layout, std::uint64_t seed) {
    constexpr std::uint64_t golden = 0x9e3779b97f4a7c15;
    Owned<Vec> v = filled_like(layout);
    auto index = static_cast<std::uint64_t>(first_index(v)) + (seed << 48);
    for (PetscReal& entry : Writing(v)) {
        std::uint64_t bits = index++;
        for (int round = 0; round < 3; ++round) bits = (bits ^ (bits >> 29)) * golden;
        const PetscReal uniform = std::ldexp(static_cast<PetscReal>(bits >> 11), -53);
        entry = uniform < 0.5 ? uniform - 1 : uniform;
    }
    return v;
}

class Checker {
public:
    Checker(Model& model, Vec x)
        : model_(model),
          start_(copy_of(x)),
          point_(model.new_variables()),
          direction_(model.new_variables()),
          gradient_(model.new_variables()),
          rows_(model.new_rows()) {}

    DerivativeReport run() {
        if (!find_point()) {
            report_.lines.push_back("derivative check: no point near the start can be evaluated: " +
                                    model_.team().rejection());
            return report_;
        }
        report_.lines.emplace_back(
            "derivative check: Taylor remainders, which should fall 100-fold or be rounding");
        const Problem& problem = model_.problem();
        if (const SumOfSquares* squares = model_.squares()) test_residual(*squares);
        if (!model_.quadratic() && report_.faults.empty()) {
            test_gradient("the gradient", [&](Vec x) { return model_.value(x); });
        }
        if (rows_ && problem.constraints.value) test_jacobian();
        if (rows_ && !has_entries(model_.jacobian())) test_transpose();
        const bool users = problem.hessian.matrix && !model_.traits().gauss_newton;
        if (users && problem.hessian.matrix == model_.hessian()) test_hessians();
        if (report_.lines.size() == 1) report_.lines[0] = "derivative check: none to check";
        return report_;
    }

private:
    /// Start points are special, often zero, and wrong terms vanish there: so move away, as far as
    /// the problem allows.
    bool find_point() {
        if (model_.traits().can_project) model_.project(start_);
        for (const PetscReal reach : {1e-1, -1e-1, 1e-2, -1e-2, 1e-4, -1e-4, 1e-7}) {
            place(reach);
            if (model_.value_and_gradient(point_, gradient_) && model_.constraints(point_, rows_) &&
                model_.update_jacobian(point_)) {
                return true;
            }
        }
        return false;
    }

    /// Both point_ + direction_ and point_ - direction_ respect the bounds.
    void place(PetscReal reach) {
        const Owned<Vec> offsets = scrambled_like(start_, 1), turns = scrambled_like(start_, 2);
        const Reading x(start_), lower(model_.lower()), upper(model_.upper());
        const Reading offset(offsets), turn(turns);
        const Writing point(point_), direction(direction_);
        for (std::size_t i = 0; i < x.size(); ++i) {
            const PetscReal low = lower.empty() ? -no_bound : lower[i];
            const PetscReal high = upper.empty() ? no_bound : upper[i];
            const PetscReal move = reach * std::min(larger(1, std::abs(x[i])), high - low);
            const PetscReal margin = std::abs(move * offset[i]);
            point[i] = std::clamp(x[i] + move * std::abs(offset[i]), low + margin, high - margin);
            direction[i] = move * turn[i] / 10;
        }
    }

    /// Tests that gradient_ is the gradient of f.
    void test_gradient(const std::string& name,
                       const std::function<std::optional<PetscReal>(Vec)>& f) {
        Owned<Vec> number;
        check(VecCreateMPI(model_.team().comm(), PETSC_DECIDE, 1, number.out()));
        const auto evaluate = [&](Vec x, Vec out) {
            const std::optional<PetscReal> value = f(x);
            check(VecSet(out, value.value_or(0)));
            return value.has_value();
        };
        const auto apply = [&](Vec d, Vec change) { check(VecSet(change, dot(gradient_, d))); };
        test(name, {number, evaluate, apply}, false);
    }

    void test_residual(const SumOfSquares& squares) {
        const auto evaluate = [&](Vec x, Vec r) {
            const bool has_value = model_.value(x).has_value();
            check(VecCopy(squares.residual(), r));
            return has_value;
        };
        const auto apply = [&](Vec d, Vec change) {
            if (!model_.gradient(point_, gradient_)) fail();
            check(MatMult(squares.jacobian(), d, change));
        };
        test("the residual's Jacobian",
             {squares.residual(), evaluate, apply, inexactness(squares.jacobian())});
    }

    void test_jacobian() {
        const auto evaluate = [&](Vec x, Vec c) { return model_.constraints(x, c); };
        const auto apply = [&](Vec d, Vec change) {
            update_jacobian();
            check(MatMult(model_.jacobian(), d, change));
        };
        test("the Jacobian", {rows_, evaluate, apply, inexactness(model_.jacobian())});
    }

    /// A shell has two products that may disagree: J^T y must be the gradient of y.Jx.
    void test_transpose() {
        const Owned<Vec> y = scrambled_like(rows_, 3);
        update_jacobian();
        check(MatMultTranspose(model_.jacobian(), y, gradient_));
        test_gradient("the Jacobian's transposed product", [&](Vec x) {
            check(MatMult(model_.jacobian(), x, rows_));
            return dot(y, rows_);
        });
    }

    /// Each test trusts those before it.
    void test_hessians() {
        if (!report_.faults.empty()) {
            report_.lines.emplace_back("  the Hessian: not checked until the above is right");
            return;
        }
        test_hessian("the objective's Hessian", 1, model_.new_rows());
        if (!report_.faults.empty() || model_.constant_hessian()) return;
        test_hessian("the Lagrangian's Hessian with weight 0.5", 0.5,
                     rows_ ? scrambled_like(rows_, 3) : Owned<Vec>());
    }

    void test_hessian(const std::string& name, PetscReal weight, Vec y) {
        const auto evaluate = [&](Vec x, Vec g) {
            if (!model_.gradient(x, g) || !model_.update_jacobian(x)) return false;
            check(VecScale(g, weight));
            if (y) check(MatMultTransposeAdd(model_.jacobian(), y, g, g));
            return true;
        };
        // A shell may share data with the other callbacks, which have been elsewhere meanwhile.
        const auto apply = [&](Vec d, Vec change) {
            if (!evaluate(point_, change) || !model_.update_hessian(point_, weight, y)) fail();
            check(MatMult(model_.hessian(), d, change));
        };
        test(name, {start_, evaluate, apply, inexactness(model_.hessian())});
    }

    void test(const std::string& name, const DerivativeClaim& claim, bool matrix = true) {
        const TaylorOutcome outcome = TaylorTest(claim, point_, direction_, model_.team()).run();
        std::string line = "  " + name + ":";
        for (const PetscReal remainder : outcome.remainders) line += format(" %.1e", remainder);
        line += !outcome.conclusive ? " not checked: nearby points were rejected"
                : outcome.wrong     ? " WRONG"
                                    : " right";
        report_.lines.push_back(line);
        if (!outcome.wrong) return;
        report_.faults.push_back(name + " is wrong" + describe(outcome.worst, matrix));
        report_.lines.push_back("    " + report_.faults.back());
    }

    static std::string describe(const std::optional<WrongEntry>& worst, bool matrix) {
        if (!worst) return ", but noise hides which entry";
        const std::string place =
            matrix ? "row " + std::to_string(worst->row) + ", column " : std::string("index ");
        return " at " + place + std::to_string(worst->column) +
               format(": it is %.6g, but differences give %.6g", worst->claimed, worst->measured);
    }

    static PetscReal inexactness(Mat matrix) { return has_entries(matrix) ? 0 : shell_inexactness; }

    void update_jacobian() {
        if (!model_.update_jacobian(point_)) fail();
    }

    [[noreturn]] void fail() const { model_.fail_at("in the derivative check"); }

    Model& model_;
    Owned<Vec> start_, point_, direction_, gradient_, rows_;
    DerivativeReport report_;
};

}  // namespace

DerivativeReport check_derivatives(Model& model, Vec x) {
    const Evaluations counts = model.counts();
    DerivativeReport report = Checker(model, x).run();
    model.counts() = counts;
    return report;
}

}  // namespace talweg::internal
