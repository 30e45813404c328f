#include "cli/arguments.hpp"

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

BOOST_AUTO_TEST_CASE(slips_are_named) {
    BOOST_TEST(contains(parse({}).fault, "no problem is given"));
    BOOST_TEST(contains(parse({"a.mps", "b.mps"}).fault, "'b.mps'"));
    BOOST_TEST(contains(parse({"a.mps", "--tolerance", "1"}).fault, "unknown option --tolerance"));
    BOOST_TEST(contains(parse({"a.mps", "--start"}).fault, "--start needs a value"));
    BOOST_TEST(contains(parse({"a.mps", "--max-unpacked-mb", "-1"}).fault, "must be a number > 0"));
    BOOST_TEST(contains(parse({"a.mps", "--relax-integers=maybe"}).fault, "must be true or false"));
    BOOST_TEST(contains(parse({"M", "--quadratic", "Q"}).fault, "both M and Q"));
}
