#include <nlohmann/json.hpp>

#include "io/scratch.hpp"

using namespace testing;
using Json = nlohmann::json;

namespace {

struct Solutions : Scratch {
    const std::string diet = sample("diet.mps");
    const std::string version_1 = sample("diet_version_1.json");

    [[nodiscard]] Json solved(const std::string& mps) const {
        const auto loaded = read(mps);
        talweg::write_solution(folder / "x.json", loaded, talweg::solve(loaded.problem, loaded.x));
        return Json::parse(contents_of(folder / "x.json"));
    }
    talweg::LoadedProblem started(const std::string& mps, const std::string& start,
                                  const std::string& name = "s.json") const {
        auto loaded = read(mps);
        talweg::read_start(write(name, start), loaded);
        return loaded;
    }
    [[nodiscard]] std::string start_fault(const std::string& start,
                                          const std::string& name = "s.json") const {
        return error_of([&] { started(diet, start, name); });
    }
};

}  // namespace

BOOST_FIXTURE_TEST_SUITE(solutions, Solutions)

// The sample is exact, and must never change: every later release has to open it.
BOOST_AUTO_TEST_CASE(version_1_is_read) {
    const auto loaded = started(diet, version_1);
    BOOST_TEST(gathered(loaded.x) == (Values{1, 3, 0}));
    BOOST_TEST(gathered(loaded.y) == (Values{-1.5, -0.5, 0}));
    BOOST_TEST(gathered(loaded.z) == (Values{0, 0, -2.5}));
    BOOST_TEST(loaded.barrier_parameter == 1e-9);
    BOOST_TEST(talweg::kkt_residuals(loaded.problem, loaded.x, loaded.y, loaded.z).largest() == 0);
}

BOOST_AUTO_TEST_CASE(what_is_written_has_every_field_of_version_1) {
    const Json written = solved(diet).flatten();
    const Json expected = Json::parse(version_1).flatten();
    BOOST_TEST(written.size() == expected.size());
    for (const auto& field : expected.items()) {
        const Json& value = written.at(field.key());
        if (field.value().is_number()) {
            BOOST_TEST(std::abs(value.get<double>() - field.value().get<double>()) < 1e-6,
                       field.key());
        } else if (field.key() != "/message") {
            BOOST_TEST(value == field.value());
        }
    }
}

BOOST_AUTO_TEST_CASE(names_stay_text) {
    const std::string name = "\"},é\\\x01";
    BOOST_TEST(solved(with(diet, "MILK", name))["variables"][1]["name"] == name);
}

BOOST_AUTO_TEST_CASE(a_certificate_of_infeasibility_weighs_the_rows) {
    const Json file = solved(
        "ROWS\n G more\n L less\nCOLUMNS\n x more 1 less 1\nRHS\n more 2 less 1\nBOUNDS\n FR "
        "x\nENDATA");
    BOOST_TEST(file["status"] == "infeasible");
    const double more = file["constraints"][0].at("certificate");
    const double less = file["constraints"][1].at("certificate");
    BOOST_TEST(less > 0);
    BOOST_TEST(more == -less, boost::test_tools::tolerance(1e-6));
    BOOST_TEST(!file["variables"][0].contains("certificate"));
}

BOOST_AUTO_TEST_CASE(a_certificate_of_unboundedness_is_a_ray) {
    const Json file = solved("ROWS\n N f\n E same\nCOLUMNS\n x f -1 same 1\n y same -1\nENDATA");
    BOOST_TEST(file["status"] == "unbounded");
    const double x = file["variables"][0].at("certificate");
    BOOST_TEST(x > 0);
    BOOST_TEST(file["variables"][1].at("certificate").get<double>() == x,
               boost::test_tools::tolerance(1e-6));
}

BOOST_AUTO_TEST_CASE(a_start_follows_the_names_of_an_edited_model) {
    const auto loaded = started(with(with(diet, "COLUMNS\n", "COLUMNS\n RICE COST 9\n"),
                                     " G  ENERGY\n G  PROTEIN", " G  PROTEIN\n G  ENERGY"),
                                version_1);
    BOOST_TEST(gathered(loaded.x) == (Values{0, 1, 3, 0}));
    BOOST_TEST(gathered(loaded.y) == (Values{-0.5, -1.5, 0}));
    BOOST_TEST(contains(warnings_of(loaded), "no value for 1 of the 4 variables"));
    const talweg::Result result = talweg::solve(loaded.problem, loaded.x, {}, loaded.warm_start());
    BOOST_TEST(result.objective == 19, boost::test_tools::tolerance(1e-7));
}

BOOST_AUTO_TEST_CASE(a_start_from_the_vector_files_of_a_solve) {
    for (const char* name : {"x.mtx", "x.bin"}) {
        const auto first = read(diet);
        talweg::solve(first.problem, first.x, {.solution = folder / name});
        auto second = read(diet);
        talweg::read_start(folder / name, second);
        BOOST_TEST(gathered(second.x) == gathered(first.x));
    }
}

BOOST_AUTO_TEST_CASE(a_start_that_does_not_fit_is_refused) {
    BOOST_TEST(contains(start_fault(with(version_1, "\"version\": 1", "\"version\": 2")),
                        "format version 2"));
    BOOST_TEST(contains(start_fault(version_1.substr(0, 300)), "s.json:12: "));
    BOOST_TEST(contains(start_fault("{\"status\": \"optimal\"}"), "is not a solution file"));
    BOOST_TEST(
        contains(start_fault(with(version_1, "\"value\":3.0", "\"value\":null")), "has no value"));
    BOOST_TEST(contains(start_fault(with(version_1, "\"name\":\"", "\"name\":\"_")), "names none"));
    BOOST_TEST(contains(start_fault("%%MatrixMarket matrix array real general\n1 1\n0\n", "s.mtx"),
                        "s.mtx has 1 variables, but the problem has 3"));
}

BOOST_AUTO_TEST_SUITE_END()
