// Each safeguard of the filter method, on a problem that fails or takes far longer without it.
// Those that matter only on long runs, whose course hangs on rounding, are in rules_test.cpp.

#include "interior_point/classics.hpp"

using namespace testing;
using talweg::HessianSource;
using talweg::Options;
using talweg::Result;
using talweg::Status;

namespace {

/// Solves from a multiple of the usual start.
boost::test_tools::predicate_result solved(Classic classic, PetscReal start_factor,
                                           PetscInt most_steps, Options options = {}) {
    for (PetscReal& entry : classic.data.start) entry *= start_factor;
    options.max_iterations = most_steps;
    const Result result = Nlp(classic.data).solve(options);
    boost::test_tools::predicate_result verdict(result.status == Status::optimal &&
                                                std::abs(result.objective - classic.optimum) <=
                                                    1e-6 * (1 + std::abs(classic.optimum)));
    verdict.message() << to_string(result.status) << " at " << result.objective << " after "
                      << result.iterations << " steps";
    return verdict;
}

Classic in_units(Classic classic, PetscReal variable_unit, PetscReal row_unit = 1) {
    NlpData& data = classic.data;
    data.functions = [=, plain = data.functions](Jets x) {
        for (Jet& entry : x) entry = variable_unit * entry;
        Jets values = plain(x);
        for (std::size_t j = 1; j < values.size(); ++j) values[j] = (1 / row_unit) * values[j];
        return values;
    };
    for (Values* part : {&data.start, &data.lower, &data.upper}) {
        for (PetscReal& entry : *part) entry /= variable_unit;
    }
    for (Values* part : {&data.row_lower, &data.row_upper}) {
        for (PetscReal& entry : *part) entry /= row_unit;
    }
    return classic;
}

/// The first row holds x0 and x1 on their bounds, which leaves x2 = 1.
const Classic pinched{
    {.functions = [](const Jets& x) -> Jets {
         return {square(x[2] - 2) - x[0] - x[1], x[0] + x[1], square(x[2]) + x[0]};
     },
     .start = {1, 1, 1},
     .lower = {0, 0, 0},
     .row_lower = {0, 1},
     .row_upper = {0, 1}},
    1};

}  // namespace

BOOST_AUTO_TEST_CASE(the_corrector_saves_steps) {
    BOOST_TEST(solved(hs93, 1, 12));
    BOOST_TEST(solved(hs56, 1, 30));
}

BOOST_AUTO_TEST_CASE(there_is_no_corrector_far_from_curved_rows) {
    BOOST_TEST(solved(hs63, 1, 12));
}

BOOST_AUTO_TEST_CASE(mu_keeps_in_step_with_the_residuals_and_curved_rows_get_a_second_solve) {
    BOOST_TEST(solved(minimax, 10, 15));
}

BOOST_AUTO_TEST_CASE(mu_is_held_where_the_error_stops_falling) { BOOST_TEST(solved(hs56, 30, 30)); }

BOOST_AUTO_TEST_CASE(wide_gaps_do_not_raise_mu) { BOOST_TEST(solved(hs56, 10, 25)); }

BOOST_AUTO_TEST_CASE(a_firmer_barrier_frees_a_jammed_iterate) { BOOST_TEST(solved(hs63, 100, 55)); }

BOOST_AUTO_TEST_CASE(a_crawl_ends_in_restoration) { BOOST_TEST(solved(hs109, 1, 45)); }

BOOST_AUTO_TEST_CASE(restoration_leads_well_away_from_a_crawl) { BOOST_TEST(solved(hs93, 0, 70)); }

BOOST_AUTO_TEST_CASE(no_step_trades_the_objective_away_for_feasibility) {
    BOOST_TEST(solved(hs100, 0, 50));
}

BOOST_AUTO_TEST_CASE(the_first_multipliers_are_estimated) {
    BOOST_TEST(solved(squared_slacks, 10, 20));
}

BOOST_AUTO_TEST_CASE(multipliers_that_a_shift_has_distorted_are_replaced) {
    BOOST_TEST(solved(hs56, 0, 45));
}

BOOST_AUTO_TEST_CASE(a_wide_box_does_not_set_the_first_mu) {
    Classic boxed = hs93;
    boxed.data.upper = Values(6, 1e12);
    BOOST_TEST(solved(boxed, 1, 15));
}

BOOST_AUTO_TEST_CASE(gaps_take_up_slack_and_mu_falls_quickly_near_the_end) {
    BOOST_TEST(solved(crescent, 1, 20, {.hessian = HessianSource::limited_memory}));
}

BOOST_AUTO_TEST_CASE(a_failed_search_at_a_feasible_point_is_repeated_with_damping) {
    BOOST_TEST(solved(in_units(singular_start, 1e6), 1, 20));
}

BOOST_AUTO_TEST_CASE(no_step_strays_along_a_curve_of_optima) {
    const Classic wave{{.functions = [](const Jets& x) -> Jets {
                            return {x[2], sin(x[0]) - x[1] - x[2]};
                        },
                        .start = {1, 2, 3},
                        .lower = {0, -inf, 0},
                        .row_lower = {0},
                        .row_upper = {0}},
                       0};
    BOOST_TEST(solved(wave, 10, 12));
}

// A polynomial above the sine: its powers make the lengths differ widely, and the curvatures not.
BOOST_AUTO_TEST_CASE(a_limited_memory_starts_from_the_units_that_suit_the_curvature) {
    const int n = 20, points = 100;
    QpData data{.Q = Rows(n, Values(n))};
    for (int i = 0; i < n; ++i) data.cost.push_back(data.Q[i][i] = 1.0 / (i + 1));
    for (int j = 0; j <= points; ++j) {
        const PetscReal t = static_cast<PetscReal>(j) / points;
        Values& powers = data.A.emplace_back();
        for (int i = 0; i < n; ++i) powers.push_back(std::pow(t, i));
        data.row_lower.push_back(std::sin(t));
    }
    const Result result =
        Qp(data).solve({.max_iterations = 60, .hessian = HessianSource::limited_memory});
    BOOST_TEST(ends_as(result, Status::optimal));
    BOOST_TEST(std::abs(result.objective - Qp(data).solve().objective) < 1e-7);
}

BOOST_AUTO_TEST_CASE(equalities_yield_where_there_is_no_interior) {
    BOOST_TEST(solved(pinched, 1, 50));
}

BOOST_AUTO_TEST_CASE(and_stiffen_until_they_hold) {
    BOOST_TEST(solved(in_units(pinched, 1, 1e-9), 100, 30));
}

BOOST_AUTO_TEST_CASE(a_stall_beside_the_bounds_ends_on_them) {
    BOOST_TEST(solved(in_units(pinched, 1e-9), 1, 100));
}

// Rounding hides the last fall of f, so the search must go by the residuals.
BOOST_AUTO_TEST_CASE(a_stiff_quadratic_without_sides_ends_at_once) {
    // Springs from 1 to 1e5 between neighbours, and a planted optimum.
    const PetscInt n = 50'000;
    const auto stiffness = [](PetscInt i) { return 1 + 1e5 * i / n; };
    const Owned<Mat> H = tridiagonal(n, 1, 1);
    PetscInt first = 0, end = 0;
    check(MatGetOwnershipRange(H, &first, &end));
    for (PetscInt i = first; i < end; ++i) {
        const std::array<PetscInt, 3> columns{i - 1, i, i + 1 < n ? i + 1 : -1};
        const Values row{-stiffness(i), stiffness(i) + stiffness(i + 1), -stiffness(i + 1)};
        check(MatSetValues(H, 1, &i, 3, columns.data(), row.data(), INSERT_VALUES));
    }
    check(MatAssemblyBegin(H, MAT_FINAL_ASSEMBLY));
    check(MatAssemblyEnd(H, MAT_FINAL_ASSEMBLY));
    const Owned<Vec> answer = tabulated(n, [](PetscInt i) { return std::sin(1e-3 * i); });
    const Owned<Vec> load = constant(n, 0);
    check(MatMult(H, answer, load));
    check(VecScale(load, -1));
    const talweg::Problem stated{talweg::quadratic(H, load)};
    for (const talweg::Problem& posed : {stated, by_callbacks(stated)}) {
        const Owned<Vec> x = constant(n, 0);
        BOOST_TEST(ends_as(talweg::solve(posed, x, {.max_iterations = 6}), Status::optimal));
        BOOST_TEST(distance(x, answer) < 1e-4);
    }
}
