// No method makes a false claim about a disguised problem whose answer is known.
// In the environment, PLANTED=N multiplies the number of problems by N, and FIRST_SEED=S draws
// others.

#include "claims/planted.hpp"

#include <cstdlib>

using namespace talweg;
using namespace testing;

namespace {

PetscInt setting(const char* name, PetscInt usual) {
    const char* text = std::getenv(name);
    return text ? std::stoi(text) : usual;
}

/// The same objective, known only by callbacks.
void hide_quadratic(Problem& problem) {
    const Quadratic f = problem.objective.quadratic.value();
    problem.objective = {.value_and_gradient = [f](Vec x, Vec g) {
        PetscReal twice_curved = 0, linear = 0;
        check(f.matrix ? MatMult(f.matrix, x, g) : VecSet(g, 0));
        check(VecDot(x, g, &twice_curved));
        check(VecDot(x, f.linear, &linear));
        check(VecAXPY(g, 1, f.linear));
        return twice_curved / 2 + linear + f.constant;
    }};
    problem.hessian.matrix = f.matrix;
}

struct Trial {
    Method method;
    bool with_rows;
    bool by_callbacks;
    int problems;
    PetscReal least_answered;
};

/// Most problems must also get their answer, or silence would pass.
void try_out(const Trial& trial) {
    const PetscInt first = setting("FIRST_SEED", 0);
    const PetscInt count = setting("PLANTED", 1) * trial.problems / (ranks() == 1 ? 1 : 20);
    const Flags inner_limit("-talweg_inner_max_iterations 200");
    PetscInt answers = 0, tried = 0;
    for (PetscInt seed = first; seed < first + count; ++seed) {
        const Planted planted(seed, trial.with_rows);
        Qp qp(planted.data);
        qp.problem.objective.quadratic.value().constant = planted.constant;
        if (trial.by_callbacks) hide_quadratic(qp.problem);
        Result result;
        try {
            result = solve(qp.problem, qp.x, {.method = trial.method, .max_iterations = 300});
        } catch (const Error& refusal) {
            BOOST_TEST(contains(refusal.what(), "cannot handle"));
            continue;
        }
        ++tried;
        const std::string falsehood = planted.falsehood(result, qp.x);
        const bool answer = result.converged() || result.status == planted.truth;
        answers += answer;
        const std::string label =
            to_string(trial.method) + (trial.by_callbacks ? " by callbacks" : "") + ", seed " +
            std::to_string(seed) + "," + planted.disguises + ": " + to_string(result.status);
        BOOST_TEST(falsehood.empty(), label << ", but " << falsehood);
        if (!answer) BOOST_TEST_MESSAGE(label << " for " << to_string(planted.truth));
    }
    BOOST_TEST_MESSAGE("answered " << answers << " of " << tried << " by "
                                   << to_string(trial.method));
    if (ranks() > 1) return;
    // Frank-Wolfe needs a box that is closed on every side.
    BOOST_TEST(tried >= count / (trial.method == Method::frank_wolfe ? 10 : 3));
    BOOST_TEST(answers >= trial.least_answered * tried);
}

}  // namespace

BOOST_AUTO_TEST_CASE(predictor_corrector) {
    try_out({Method::interior_point, true, false, 400, 0.98});
}

BOOST_AUTO_TEST_CASE(filter_line_search) {
    try_out({Method::interior_point, true, true, 200, 0.7});
}

BOOST_AUTO_TEST_CASE(other_methods_with_rows) {
    for (const Method method : {Method::barrier, Method::augmented_lagrangian, Method::uzawa}) {
        try_out({method, true, false, 40, method == Method::uzawa ? 0.2 : 0.5});
    }
}

BOOST_AUTO_TEST_CASE(methods_with_bounds_alone) {
    for (const Method method :
         {Method::interior_point, Method::barrier, Method::newton, Method::projected_lbfgs,
          Method::projected_gradient, Method::conditional_newton, Method::frank_wolfe}) {
        for (const bool by_callbacks : {false, true})
            try_out({method, false, by_callbacks, 50, 0.5});
    }
}
