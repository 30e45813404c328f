#include "interior_point/small_problem.hpp"

using namespace testing;
using talweg::Problem;

namespace {

const QpData sound{.Q = {{2, 1, 0, 0}, {1, 2, 0, 0}, {0, 0, 1, 0}, {0, 0, 0, 1}},
                   .cost = {1, 1, 1, 1},
                   .lower = {0, 0, 0, 0},
                   .upper = {1, 1, 1, 1},
                   .A = {{1, 1, 0, 0}, {0, 0, 1, 1}},
                   .row_lower = {1, 1},
                   .row_upper = {1, 2}};

std::string error_with_data(const std::function<void(QpData&)>& spoil) {
    QpData data = sound;
    spoil(data);
    return error_of([&] { Qp(data).solve(); });
}

std::string error_with_problem(const std::function<void(Problem&)>& spoil) {
    Qp qp(sound);
    spoil(qp.problem);
    return error_of([&] { qp.solve(); });
}

std::string error_with_flags(const std::string& words) {
    const Flags flags(words);
    return error_of([] { Qp(sound).solve(); });
}

}  // namespace

BOOST_AUTO_TEST_CASE(bad_numbers_are_named_with_their_index) {
    BOOST_TEST(error_with_data([](QpData&) {}) == "no error");
    BOOST_TEST(contains(error_with_data([](QpData& d) { d.lower[3] = 2; }),
                        "bounds.lower exceeds bounds.upper at index 3"));
    BOOST_TEST(contains(error_with_data([](QpData& d) { d.row_upper[1] = 0; }),
                        "constraints.upper at index 1"));
    BOOST_TEST(contains(error_with_data([](QpData& d) { d.upper[2] = NAN; }),
                        "bounds.upper holds NaN at index 2"));
    BOOST_TEST(contains(error_with_data([](QpData& d) { d.lower[1] = d.upper[1] = inf; }),
                        "+infinity at index 1"));
    BOOST_TEST(contains(error_with_data([](QpData& d) { d.cost[3] = inf; }),
                        "linear holds infinity at index 3"));
    BOOST_TEST(
        contains(error_with_data([](QpData& d) { d.A[1][3] = NAN; }), "NaN at row 1, column 3"));
    BOOST_TEST(contains(error_with_data([](QpData& d) { d.Q[1][0] = 0; }), "not symmetric"));
    Qp qp(sound);
    assign(qp.x, {0, 0, 0, NAN});
    BOOST_TEST(contains(error_of([&] { qp.solve(); }), "x holds NaN at index 3"));
}

BOOST_AUTO_TEST_CASE(sizes_and_layouts_must_agree) {
    BOOST_TEST(contains(error_with_data([](QpData& d) { d.lower.pop_back(); }),
                        "bounds.lower has 3 entries, but x has 4"));
    BOOST_TEST(
        contains(error_with_data([](QpData& d) { d.A.pop_back(); }), "jacobian.matrix has 1 rows"));
    BOOST_TEST(contains(error_with_data([](QpData& d) {
                            d.A = {{1}, {1}};
                        }),
                        "has 1 columns, but x has 4"));
    if (ranks() == 1) return;
    Owned<Vec> lopsided, alone;
    check(VecCreateMPI(PETSC_COMM_WORLD, rank() == 0 ? 4 : 0, 4, lopsided.out()));
    check(VecCreateSeq(PETSC_COMM_SELF, 4, alone.out()));
    BOOST_TEST(contains(error_with_problem([&](Problem& p) { p.bounds.lower = lopsided; }),
                        "layouts differ"));
    BOOST_TEST(contains(error_with_problem([&](Problem& p) { p.bounds.lower = alone; }),
                        "another communicator"));
}

BOOST_AUTO_TEST_CASE(missing_parts_are_named) {
    BOOST_TEST(
        contains(error_with_problem([](Problem& p) { p.objective = {}; }), "objective is missing"));
    BOOST_TEST(contains(
        error_with_problem([](Problem& p) { p.objective = {.value = [](Vec) { return 0.0; }}; }),
        "objective.gradient"));
    BOOST_TEST(contains(error_with_problem([](Problem& p) { p.constraints.jacobian = {}; }),
                        "jacobian.matrix is missing"));
    BOOST_TEST(contains(
        error_with_problem([](Problem& p) { p.constraints.jacobian.update = [](Vec, Mat) {}; }),
        "constraints.value"));
    BOOST_TEST(contains(error_of([] { talweg::solve({}, nullptr); }), "x is null"));
    BOOST_TEST(!talweg::Callback<Vec>(static_cast<void (*)(Vec)>(nullptr)));
    BOOST_TEST(!talweg::Callback<Vec>(std::function<void(Vec)>()));
}

BOOST_AUTO_TEST_CASE(options_are_checked_and_misspellings_get_the_nearest_name) {
    BOOST_TEST(
        contains(error_with_flags("-talweg_tolerence 1e-6"), "did you mean -talweg_tolerance?"));
    BOOST_TEST(
        contains(error_with_flags("-talweg_max_it 5"), "did you mean -talweg_max_iterations?"));
    BOOST_TEST(contains(error_with_flags("-talweg_tolerance -1"), "must be a number > 0 and < 1"));
    BOOST_TEST(contains(error_with_flags("-talweg_max_iterations 2.5"), "must be an integer"));
    BOOST_TEST(contains(error_with_flags("-talweg_method simplex"), "interior_point"));
    BOOST_TEST(contains(error_with_flags("-talweg_method gradient"), "cannot handle constraints"));
    BOOST_TEST(contains(error_with_flags("-talweg_report /no/such/folder/r.json"), "cannot write"));
    BOOST_TEST(contains(error_of([] { Qp(sound).solve({.armijo_shrink = NAN}); }),
                        "-talweg_armijo_shrink"));

    const Flags flags("-talweg_max_iterations 1 -talweg_ksp_tipe cg");
    const talweg::Result result = Qp(sound).solve({.max_iterations = 50});
    BOOST_TEST(result.iterations == 1);
    BOOST_REQUIRE(result.warnings.size() == 1);
    BOOST_TEST(contains(result.warnings[0], "-talweg_ksp_tipe"));
}
