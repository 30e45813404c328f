#include "cli/arguments.hpp"

#include "options/option_table.hpp"
#include "support/fixtures.hpp"

using namespace testing;
using talweg::cli::Arguments;
using Words = std::vector<std::string>;

namespace {

Arguments parse(const Words& words, const std::string& environment = "") {
    return talweg::cli::parse_arguments(words, environment);
}

}  // namespace

BOOST_AUTO_TEST_CASE(flags_go_to_petsc_and_options_stay) {
    const Arguments arguments =
        parse({"--relax-integers", "-shift", "-1", "a.mps", "--start=x.json", "--max-dimension",
               "1e8", "-talweg_tolerance=1e-6", "-log_view"});
    BOOST_TEST(arguments.fault == "");
    BOOST_TEST(arguments.file == "a.mps");
    BOOST_TEST(arguments.start == "x.json");
    BOOST_TEST(arguments.read.relax_integers);
    BOOST_TEST(arguments.read.max_dimension == 100'000'000);
    BOOST_TEST(arguments.flags ==
               (Words{"-shift", "-1", "-talweg_tolerance", "1e-6", "-log_view"}));
}

BOOST_AUTO_TEST_CASE(the_first_matrix_is_q_unless_there_is_a_target) {
    const talweg::MatrixFiles program = parse({"M", "--constraints", "A", "--rhs", "b"}).matrices;
    BOOST_TEST((Words{program.quadratic, program.constraints, program.row_lower,
                      program.row_upper}) == (Words{"M", "A", "b", "b"}));
    const talweg::MatrixFiles fit = parse({"M", "--target", "d", "--quadratic", "Q"}).matrices;
    BOOST_TEST((Words{fit.least_squares, fit.target, fit.quadratic}) == (Words{"M", "d", "Q"}));
}

BOOST_AUTO_TEST_CASE(ampl_options_in_all_their_forms) {
    const Arguments arguments =
        parse({"stub", "-AMPL", "tolerance=1e-5", "wantsol=1", "relax_integers=1"},
              "tolerance = 1e-3\nmethod newton accelerate report='my report.json'");
    BOOST_TEST(arguments.fault == "");
    BOOST_TEST(arguments.file == "stub.nl");
    BOOST_TEST(arguments.read.relax_integers);
    BOOST_TEST(arguments.flags ==
               (Words{"-talweg_tolerance", "1e-3", "-talweg_method", "newton", "-talweg_accelerate",
                      "-talweg_report", "my report.json", "-talweg_tolerance", "1e-5"}));
    BOOST_TEST(parse({"stub.nl", "-AMPL"}).file == "stub.nl");
    BOOST_TEST(parse({"-s", "stub.nl"}).ampl);
    BOOST_TEST(parse({"stub.nl"}, "tolerance=1e-3").flags.empty());
}

BOOST_AUTO_TEST_CASE(ipopts_common_options_are_translated) {
    const std::vector<std::pair<Words, Words>> cases{
        {{"tol=1d-6"}, {"-talweg_tolerance", "1e-06"}},
        {{"acceptable_tol=1e-4"}, {"-talweg_acceptable_tolerance", "0.0001"}},
        {{"max_iter=50"}, {"-talweg_max_iterations", "50"}},
        {{"max_cpu_time=5", "max_wall_time=60"},
         {"-talweg_max_seconds", "5", "-talweg_max_seconds", "5"}},
        {{"print_level=0"}, {"-talweg_monitor", "false"}},
        {{"print_level=5"}, {"-talweg_monitor", "true"}},
        {{"mu_init=0.5"}, {"-talweg_barrier_parameter", "0.5"}},
        {{"hessian_approximation=limited-memory"}, {"-talweg_hessian", "limited_memory"}},
        {{"warm_start_init_point=yes"}, {}},
        {{"linear_solver=direct"}, {"-talweg_linear_solver", "direct"}}};
    for (auto [words, flags] : cases) {
        BOOST_TEST_INFO_SCOPE(words[0]);
        words.insert(words.begin(), {"stub", "-AMPL"});
        const Arguments arguments = parse(words);
        BOOST_TEST(arguments.fault + arguments.warning == "");
        BOOST_TEST(arguments.flags == flags);
        BOOST_TEST(arguments.warm_start);
    }
    BOOST_TEST(!parse({"stub", "-AMPL", "warm_start_init_point=no"}).warm_start);
}

// Pyomo gives each option twice.
BOOST_AUTO_TEST_CASE(its_others_get_one_warning) {
    const Arguments arguments = parse({"stub", "-AMPL", "linear_solver=ma27", "sb=yes",
                                       "mu_strategy=adaptive", "tol=10", "tolerence=1"},
                                      "linear_solver=ma27 sb=yes");
    BOOST_TEST(arguments.warning.ends_with(": linear_solver, sb, mu_strategy, tol"));
    BOOST_TEST(arguments.flags == (Words{"-talweg_tolerence", "1"}));
}

BOOST_AUTO_TEST_CASE(no_option_of_talwegs_is_taken_for_ipopts) {
    for (const auto& option : talweg::internal::option_table()) {
        const std::string name = option.name;
        BOOST_TEST(parse({"stub", "-AMPL", name + "=1"}).flags == (Words{"-talweg_" + name, "1"}));
    }
}

BOOST_AUTO_TEST_CASE(slips_in_ipopts_options_are_named) {
    const auto fault = [](const char* word) { return parse({"stub", "-AMPL", word}).fault; };
    BOOST_TEST(contains(fault("tol=tight"), "tol is 'tight', but must be a number"));
    BOOST_TEST(contains(fault("hessian_approximation=bfgs"), "limited-memory or exact"));
    BOOST_TEST(contains(fault("obj_scaling_factor=-1"), "have the model maximize"));
}

BOOST_AUTO_TEST_CASE(slips_are_named) {
    BOOST_TEST(contains(parse({}).fault, "no problem is given"));
    BOOST_TEST(contains(parse({"a.mps", "b.mps"}).fault, "'b.mps'"));
    BOOST_TEST(contains(parse({"a.mps", "--tolerance", "1"}).fault, "unknown option --tolerance"));
    BOOST_TEST(contains(parse({"a.mps", "--start"}).fault, "--start needs a value"));
    BOOST_TEST(contains(parse({"a.mps", "--max-unpacked-mb", "-1"}).fault, "must be a number > 0"));
    BOOST_TEST(contains(parse({"a.mps", "--relax-integers=maybe"}).fault, "must be true or false"));
    BOOST_TEST(contains(parse({"M", "--quadratic", "Q"}).fault, "both M and Q"));
}
