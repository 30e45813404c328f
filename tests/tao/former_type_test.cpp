// The parts of a problem that a program has given to the type that Talweg replaces.

#include "tao/former_type.hpp"

#include <cmath>
#include <string>

#include "petsc/vectors.hpp"
#include "tao/tao_fixtures.hpp"

using namespace testing;

namespace {

/// |x - (3, 0)|^2/2, with a regularizer of weight 1/2 and the dictionary x0 - x1.
struct Fit {
    explicit Fit(TaoType type = TAOBRGN) : tao(tao_from(x, type)) {
        const auto residual = [](Tao, Vec at, Vec out, void* data) {
            return VecWAXPY(out, -1, static_cast<Vec>(data), at);
        };
        check(TaoSetResidualRoutine(tao, r, residual, target));
        check(TaoSetJacobianResidualRoutine(tao, J, J, unchanged, nullptr));
        if (std::string(type) != TAOBRGN) return;
        const auto sum = [](Tao, Vec at, PetscReal* f, Vec g, void*) {
            check(VecSet(g, 1));
            return VecSum(at, f);
        };
        check(TaoBRGNSetRegularizerWeight(tao, 0.5));
        check(TaoBRGNSetDictionaryMatrix(tao, D));
        check(TaoBRGNSetRegularizerObjectiveAndGradientRoutine(tao, sum, nullptr));
    }

    void read(const std::string& words) const {
        const Flags flags(words);
        check(TaoSetFromOptions(tao));
    }

    Owned<Vec> x = constant(2, 0), r = constant(2, 0), target = vector_of({3, 0});
    Owned<Mat> J = diagonal_matrix({1, 1}), D = matrix_of({{1, -1}});
    Owned<Tao> tao;
};

}  // namespace

BOOST_AUTO_TEST_CASE(a_regularizer_of_brgn_stays_in_the_objective_and_its_damping_does_not) {
    struct Case {
        std::string kind;
        Values answer;
        PetscReal objective;
    };
    for (const Case& expected :
         {Case{"l2pure", {2, 0}, 1.5}, Case{"l1dict", {2.5, 0.5}, 1.25},
          Case{"user", {2.5, -0.5}, 1.25}, Case{"l2prox", {3, 0}, 0}, Case{"lm", {3, 0}, 0}}) {
        const Fit fit;
        fit.read("-tao_type talweg -tao_brgn_regularization_type " + expected.kind);
        BOOST_TEST(converges(fit.tao));
        BOOST_TEST(distance(fit.x, expected.answer) < 1e-6);
        BOOST_TEST(std::abs(objective_of(fit.tao) - expected.objective) < 1e-6);
    }
}

BOOST_AUTO_TEST_CASE(the_regularizer_outlives_its_flag_and_a_solve_by_brgn) {
    const Fit fit;
    fit.read("-tao_brgn_regularization_type l2pure");
    BOOST_TEST(converges(fit.tao));
    BOOST_TEST(distance(fit.x, {2, 0}) < 1e-6);

    check(TaoSetType(fit.tao, TAOTALWEG));
    assign(fit.target, {6, 3});
    BOOST_TEST(converges(fit.tao));
    BOOST_TEST(distance(fit.x, {4, 2}) < 1e-6);

    fit.read("-tao_brgn_regularizer_weight 2");
    BOOST_TEST(converges(fit.tao));
    BOOST_TEST(distance(fit.x, {2, 1}) < 1e-6);

    fit.read("-tao_brgn_regularization_type l2prox");
    BOOST_TEST(code_of_solve(fit.tao) == PETSC_ERR_ARG_WRONG);
}

BOOST_AUTO_TEST_CASE(a_part_that_is_lost_is_told_of) {
    const Fit fit(TAOOWLQN);
    check(TaoSetType(fit.tao, TAOTALWEG));
    BOOST_TEST(code_of_solve(fit.tao) == PETSC_ERR_ARG_WRONG);

    using talweg::tao::recover_problem;
    BOOST_TEST(contains(error_of([&] { recover_problem(fit.tao, TAOBRGN); }), "is lost"));
    BOOST_TEST(contains(recover_problem(fit.tao, TAOADMM), "given to ADMM"));
    BOOST_TEST(recover_problem(fit.tao, TAOLMVM).empty());
}
