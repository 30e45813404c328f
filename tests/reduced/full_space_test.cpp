// One description in both spaces.

#include "reduced/reaction.hpp"

using namespace testing;

namespace {

/// With controls from 0 to 0.4, many of which are at a bound in the end.
struct Bounded : Reaction {
    explicit Bounded(PetscInt size)
        : Reaction(size), lower(constant(size, 0)), upper(constant(size, 0.4)) {
        description.control_bounds = {lower, upper};
    }

    Owned<Vec> lower, upper;
};

using Change = std::function<void(Bounded&)>;

}  // namespace

BOOST_AUTO_TEST_CASE(derivatives_pass_taylor_tests_however_the_hessian_is_given) {
    for (const Change& change : {Change([](Bounded&) {}), Change(&Bounded::give_hessian),
                                 Change(&Bounded::give_hessian_blocks)}) {
        Bounded reaction(2);
        change(reaction);
        const FullSpace space(reaction.description);
        const Owned<Vec> x = space.joined({random_vector(2, 7), reaction.control});
        Team team(PETSC_COMM_WORLD);
        Model model(space.problem(), x, team);
        const DerivativeReport report = check_derivatives(model, x);
        BOOST_TEST(report.faults.empty());
        BOOST_TEST(report.lines.size() >= 3U);
        BOOST_TEST(right_derivatives(reaction.problem(), reaction.control) == 3);
    }
}

BOOST_AUTO_TEST_CASE(the_weight_is_that_of_the_objective_alone) {
    Bounded by_blocks(5), by_products(5);
    by_blocks.give_hessian_blocks();
    by_products.give_hessian();
    std::vector<Owned<Vec>> products;
    for (const Bounded* reaction : {&by_blocks, &by_products}) {
        const FullSpace space(reaction->description);
        const Owned<Vec> x = space.joined({random_vector(5, 7), reaction->control});
        const Hessian hessian = space.problem().hessian;
        hessian.update(x, 0.25, random_vector(5, 8), hessian.matrix);
        check(MatMult(hessian.matrix, x, products.emplace_back(filled_like(x))));
    }
    BOOST_TEST(distance(products[0], products[1]) < 1e-14);
}

BOOST_AUTO_TEST_CASE(both_spaces_find_the_same_answer) {
    const auto own_solves = [](Bounded& reaction) {
        const StateEquation whole = reaction.description.equation;
        reaction.use_own_solves();
        reaction.description.equation.residual = whole.residual;
        reaction.description.equation.state_jacobian = whole.state_jacobian;
    };
    const auto own_pc = [](Bounded& reaction) {
        reaction.description.equation.solver.solve = [](Vec b, Vec x) {
            return VecAXPY(x, 0.2, b);
        };
        reaction.description.equation.solver.solve_transposed =
            reaction.description.equation.solver.solve;
    };
    const auto own_snes = [](Bounded& reaction) {
        reaction.description.equation.configure_snes = [](SNES) {};
    };
    Bounded plain(40);
    const Result reference = ReducedSpace(plain.description).solve({.tolerance = 1e-10});
    int variant = 0;
    for (const Change& change : {Change([](Bounded&) {}), Change(&Bounded::give_hessian),
                                 Change(&Bounded::give_hessian_blocks), Change(own_solves),
                                 Change(own_pc), Change(own_snes)}) {
        for (const bool full : {true, false}) {
            BOOST_TEST_INFO_SCOPE("variant " << variant << (full ? ", full" : ", reduced"));
            Bounded reaction(40);
            change(reaction);
            const Result result = full ? FullSpace(reaction.description).solve()
                                       : ReducedSpace(reaction.description).solve();
            BOOST_TEST(ends_as(result, Status::optimal));
            BOOST_TEST(result.objective == reference.objective, boost::test_tools::tolerance(1e-7));
            BOOST_TEST(distance(reaction.control, plain.control) < 1e-5);
            BOOST_TEST(distance(reaction.state, plain.state) < 1e-5);
            BOOST_TEST((result.state_solves > 0) == (!full || variant >= 3));
        }
        ++variant;
    }
}

// minimize (y - 3)^2 / 2 + u^2 / 2 where 2 y = u, which gives y = 0.6.
BOOST_AUTO_TEST_CASE(a_bound_on_the_state_holds_on_more_ranks_than_states) {
    const Owned<Mat> K = diagonal_matrix({2}), B = diagonal_matrix({-1}),
                     one = diagonal_matrix({1});
    const Owned<Vec> y = constant(1, 0), u = constant(1, 0), cap = constant(1, 0.5);
    StateProblem tiny{.state = y,
                      .control = u,
                      .equation = {.state_jacobian = {K}, .control_jacobian = {B}},
                      .hessian = {.state = one, .control = one},
                      .state_bounds = {.upper = cap}};
    tiny.objective.value = [](StateAndControl at) {
        return (std::pow(gathered(at.state)[0] - 3, 2) + dot(at.control, at.control)) / 2;
    };
    tiny.objective.gradient = [](StateAndControl at, StateAndControl gradient) {
        check(VecCopy(at.state, gradient.state));
        check(VecShift(gradient.state, -3));
        check(VecCopy(at.control, gradient.control));
    };
    tiny.equation.residual = [](StateAndControl at, Vec r) {
        check(VecAXPBYPCZ(r, 2, -1, 0, at.state, at.control));
    };
    const FullSpace space(tiny);
    BOOST_TEST(space.problem().objective.quadratic.has_value());
    for (const auto& [bound, state] : {std::pair{0.5, 0.5}, {1.0, 0.6}}) {
        check(VecSet(cap, bound));
        const Result result = space.solve({.linear_solver = LinearSolver::multigrid});
        BOOST_TEST(ends_as(result, Status::optimal));
        BOOST_TEST(distance(y, {state}) < 1e-7);
        BOOST_TEST(distance(u, {2 * state}) < 1e-7);
        BOOST_TEST(distance(result.y, {2 * state}) < 1e-6);
    }
    BOOST_TEST(contains(error_of([&] { const ReducedSpace refused(tiny); }), "a FullSpace can"));
}

BOOST_AUTO_TEST_CASE(a_faulty_description_is_named) {
    const auto error = [](const Change& change) {
        Bounded reaction(6);
        change(reaction);
        return error_of([&] { FullSpace(reaction.description).solve(); });
    };
    const Owned<Vec> longer = constant(7, 1);
    const Owned<Mat> larger = tridiagonal(7, 1, 0), fitting = tridiagonal(6, 1, 0);
    BOOST_TEST(contains(error(&Bounded::use_own_solves), "equation.residual is missing"));
    BOOST_TEST(contains(error([&](Bounded& r) { r.description.state_bounds.upper = longer; }),
                        "state_bounds are not laid out as the state"));
    BOOST_TEST(contains(error([&](Bounded& r) { r.description.hessian.mixed = larger; }),
                        "hessian.mixed"));
    BOOST_TEST(contains(error([&](Bounded& r) { r.description.hessian.state = fitting; }),
                        "hessian.update is missing"));

    const Bounded reaction(6);
    const FullSpace space(reaction.description);
    BOOST_TEST(contains(error_of([&] {
                            space.split(longer, {reaction.state, reaction.control});
                        }),
                        "x has 7"));
    BOOST_TEST(contains(error_of([&] {
                            (void)space.joined({longer, reaction.control});
                        }),
                        "another layout"));
}
