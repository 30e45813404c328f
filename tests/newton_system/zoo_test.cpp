// Other PDEs, with the default preconditioners. Stated objectives are Ipopt's.

#include "newton_system/comparison.hpp"
#include "zoo/cases.hpp"

using namespace testing;

namespace {

Result run(const std::string& name, zoo::Settings settings,
           LinearSolver solver = LinearSolver::multigrid) {
    settings.options.linear_solver = solver;
    return zoo::cases().at(name)(settings);
}

/// Matches the direct solver, in at most four times the iterations of the plain case.
void check_harder(const std::string& name, const zoo::Settings& settings) {
    BOOST_TEST_INFO_SCOPE(name);
    const Result hard = run(name, settings);
    check_optimum(hard, run(name, settings, LinearSolver::direct).objective);
    BOOST_TEST(hard.linear_iterations <= 4 * run(name, {.n = settings.n}).linear_iterations);
}

}  // namespace

BOOST_AUTO_TEST_CASE(each_case_reaches_its_optimum_without_factorizing_the_whole) {
    const std::map<std::string, PetscReal> optima{
        {"poisson", 2.0762605e-02},     {"heat", 1.0899244e-02},
        {"heat_final", 2.9296546e-02},  {"sensors", 2.3261619e-02},
        {"burgers", 1.3887231e-03},     {"anisotropy", 1.4259794e-02},
        {"h1", 9.2335214e-03},          {"h1_state", 3.9288348e-01},
        {"elasticity2", 4.9828216e-05}, {"elasticity_h1", 5.3526710e-05},
        {"stokes", 5.5876414e-03},      {"navier_stokes", 4.0964012e-03},
        {"coefficient", 6.761721e-05}};
    for (const auto& [name, optimum] : optima) {
        BOOST_TEST_INFO_SCOPE(name);
        const Result result = run(name, {.n = 16});
        check_optimum(result, optimum);
        check_krylov_iterations(result, 24);
        // No multigrid suits a saddle point, so K alone is factorized.
        const bool flow = name.ends_with("stokes");
        BOOST_TEST(
            (result.linear_solver == (flow ? LinearSolver::krylov : LinearSolver::multigrid)));
        BOOST_TEST(result.state_solves >= 2 * result.linear_iterations);
    }
}

BOOST_AUTO_TEST_CASE(counts_hardly_grow_with_the_mesh) {
    for (const char* name : {"h1", "h1_state", "anisotropy", "elasticity2"}) {
        BOOST_TEST_INFO_SCOPE(name);
        const Result fine = run(name, {.n = 64});
        BOOST_TEST(ends_as(fine, Status::optimal));
        BOOST_TEST(linear_per_step(fine) <= 1.5 * linear_per_step(run(name, {.n = 24})));
    }
}

BOOST_AUTO_TEST_CASE(counts_do_not_depend_on_the_modulus) {
    const Result steel = run("elasticity2", {.young = 2e11});
    check_optimum(steel, 4.9828216e-05);
    BOOST_TEST(steel.linear_iterations <= 1.3 * run("elasticity2", {}).linear_iterations);
}

BOOST_AUTO_TEST_CASE(a_cheap_control_costs_little_more) {
    check_harder("h1", {.n = 24, .alpha = 1e-8});
    check_harder("elasticity_h1", {.n = 48, .alpha = 1e-6});
    check_harder("stokes", {.n = 24, .alpha = 1e-7});
}

// Residuals that hide beside the multipliers of a smooth control would hold the steps up.
BOOST_AUTO_TEST_CASE(crude_solves_cost_few_newton_steps) {
    const Result result = run("elasticity_h1", {.n = 64, .alpha = 1e-6});
    BOOST_TEST(ends_as(result, Status::optimal));
    BOOST_TEST(result.iterations <= 13);  // exact solves take 8
}

BOOST_AUTO_TEST_CASE(landing_spares_a_nonlinear_problem_its_last_steps) {
    BOOST_TEST(run("burgers", {.n = 32}).iterations <
               run("burgers", {.n = 32}, LinearSolver::direct).iterations);
}

BOOST_AUTO_TEST_CASE(held_states_cost_little_more) {
    check_harder("h1", {.n = 48, .y_max = 0.5});
    check_harder("elasticity2", {.n = 24, .y_max = 0.03});
    check_harder("stokes", {.n = 24, .y_max = 0.65});
}

BOOST_AUTO_TEST_CASE(a_limited_memory_beside_one_row_takes_no_linear_iterations) {
    const Result result = run("topology", {.n = 8}, LinearSolver::automatic);
    check_optimum(result, run("topology", {.n = 8}, LinearSolver::direct).objective);
    BOOST_TEST(result.linear_iterations == 0);
}
