#include <filesystem>
#include <nlohmann/json.hpp>
#include <sstream>

#include "driver/best_point.hpp"
#include "petsc/vectors.hpp"
#include "support/job.hpp"

using namespace talweg;
using namespace testing;

namespace {

PetscReal objective_at(Job& job, Vec x) { return job.evaluate(x, internal::filled_like(x)); }

/// What a run prints.
std::string output_of(const std::function<void()>& action) {
    const TemporaryFolder folder;
    const std::string path = folder / (std::to_string(rank()) + ".txt");
    FILE* const earlier = std::exchange(PETSC_STDOUT, std::fopen(path.c_str(), "w"));
    action();
    const std::string flushed = contents_of(path);
    std::fclose(std::exchange(PETSC_STDOUT, earlier));
    std::string all = contents_of(path);
    BOOST_TEST(all == flushed);
    return all;
}

}  // namespace

BOOST_AUTO_TEST_CASE(at_a_limit_every_method_reports_the_true_residuals_of_its_point) {
    for (const Variant& variant : every_variant()) {
        BOOST_TEST_INFO_SCOPE(variant.name);
        Job job = variant.job();
        const Result result = job.run_to(2);
        BOOST_TEST(ends_as(result, Status::iteration_limit));
        BOOST_TEST(result.exit_status() == 1);
        BOOST_TEST(std::abs(result.objective - objective_at(job, job.x)) < 1e-13);
        const Residuals residuals = kkt_residuals(job.problem, job.x, result.y, result.z);
        BOOST_TEST(residuals.largest() > 0);
        for (const auto part : {&Residuals::stationarity, &Residuals::feasibility,
                                &Residuals::signs, &Residuals::complementarity}) {
            BOOST_TEST(std::abs(result.residuals.*part - residuals.*part) < 1e-13);
        }
    }
}

BOOST_AUTO_TEST_CASE(a_limit_returns_the_best_point_and_a_users_stop_the_last) {
    // On |x|^2 / 2 a step t multiplies x by 1 - t: the iterates are 1, 1/2, -3/4 and 9/8.
    const Owned<Mat> identity = diagonal_matrix({1, 1});
    Options options{.method = Method::gradient, .max_iterations = 3};
    options.schedule = [](PetscInt k) { return k == 0 ? 0.5 : 2.5; };
    const Owned<Vec> x = constant(2, 1);
    const Result limited = solve({.objective = quadratic(identity, nullptr)}, x, options);
    BOOST_TEST(ends_as(limited, Status::iteration_limit));
    BOOST_TEST(distance(x, {0.5, 0.5}) == 0);
    BOOST_TEST(limited.objective == 0.25);
    BOOST_TEST(limited.residuals.stationarity == 0.5);

    check(VecSet(x, 1));
    options.on_iterate = [](const Iterate& iterate) {
        return iterate.iteration == 2 && rank() == ranks() - 1 ? Decision::stop : Decision::proceed;
    };
    const Result stopped = solve({.objective = quadratic(identity, nullptr)}, x, options);
    BOOST_TEST(ends_as(stopped, Status::interrupted));
    BOOST_TEST(stopped.iterations == 2);
    BOOST_TEST(distance(x, {-0.75, -0.75}) == 0);
}

BOOST_AUTO_TEST_CASE(a_feasible_point_is_the_best_until_a_nearly_feasible_one_does_better) {
    internal::BestPoint best(1e-6);
    const auto wins = [&](PetscReal objective, PetscReal stationarity, PetscReal infeasibility) {
        best.consider({objective, {stationarity, infeasibility}});
        return !best.is_earlier();
    };
    BOOST_TEST(wins(9, 1, 0.5));
    BOOST_TEST(wins(10, 1, 0));
    BOOST_TEST(!wins(1, 0.1, 0.1));
    BOOST_TEST(!wins(1, 2, 1e-4));
    BOOST_TEST(!wins(std::nan(""), 0.1, 0));
    BOOST_TEST(wins(2, 0.1, 1e-4));
    BOOST_TEST(wins(3, 1e-7, 1e-7));
    BOOST_TEST(!wins(2.9, 1e-3, 0));
}

BOOST_AUTO_TEST_CASE(on_iterate_sees_each_iterate_of_every_method_in_the_users_units) {
    for (const Variant& variant : every_variant()) {
        BOOST_TEST_INFO_SCOPE(variant.name);
        Job job = variant.job({.load = 40});
        PetscInt seen = 0;
        Values last;
        job.options.on_iterate = [&](const Iterate& iterate) {
            BOOST_TEST(iterate.iteration == seen++);
            const PetscReal f = objective_at(job, iterate.x);
            BOOST_TEST(std::abs(iterate.objective - f) <= 1e-12 * (1 + std::abs(f)));
            last = gathered(iterate.x);
            return iterate.iteration == 4 ? Decision::stop : Decision::proceed;
        };
        const Result result = job.run();
        BOOST_TEST(seen == result.iterations + 1);
        BOOST_TEST(ends_as(result, result.converged() ? Status::optimal : Status::interrupted));
        BOOST_TEST(distance(job.x, last) == 0);
    }
}

BOOST_AUTO_TEST_CASE(two_solves_run_at_once_on_disjoint_communicators) {
    const TemporaryFolder folder;
    const bool alone = rank() == 0;
    const Result first = Job({.method = Method::interior_point}, {.load = 1}).run();
    const Result second = Job({.method = Method::interior_point}, {.load = 3}).run();
    MPI_Comm own = MPI_COMM_NULL;
    internal::check_mpi(MPI_Comm_split(PETSC_COMM_WORLD, alone, 0, &own));
    {
        Job job({.method = Method::interior_point}, {.load = alone ? 1.0 : 3.0, .comm = own});
        job.options.checkpoint = folder / (alone ? "first" : "second");
        job.options.checkpoint_every = 1;
        job.options.on_iterate = [](const Iterate& iterate) {
            // Neither can pass here unless the other is in mid-solve too.
            if (iterate.iteration == 2) check(PetscBarrier(nullptr));
            return Decision::proceed;
        };
        const Result result = job.run();
        BOOST_TEST(ends_as(result, Status::optimal));
        BOOST_TEST(std::abs(result.objective - (alone ? first : second).objective) < 1e-7);
    }
    internal::check_mpi(MPI_Comm_free(&own));
}

BOOST_AUTO_TEST_CASE(the_report_the_history_and_the_solution_tell_the_result) {
    const TemporaryFolder folder;
    Job job({.method = Method::interior_point,
             .report = folder / "r.json",
             .solution = folder / "x.mtx",
             .history = folder / "h.csv"});
    const Result result = job.run();

    const auto report = nlohmann::json::parse(contents_of(folder / "r.json"));
    BOOST_TEST(report.at("status") == "optimal");
    BOOST_TEST(report.at("objective") == result.objective);
    BOOST_TEST(report.at("iterations") == result.iterations);
    BOOST_TEST(report.at("resumed_from") == 0);
    BOOST_TEST(report.at("ranks") == ranks());

    const std::string history = contents_of(folder / "h.csv");
    BOOST_TEST(history.starts_with("iteration,objective,"));
    BOOST_TEST(std::ranges::count(history, '\n') == result.iterations + 2);
    const std::string last_row = history.substr(history.rfind('\n', history.size() - 2));
    BOOST_TEST(std::abs(stod(last_row.substr(last_row.find(',') + 1)) - result.objective) < 1e-13);

    const std::string heading = "%%MatrixMarket matrix array real general\n20 1\n";
    BOOST_REQUIRE(contents_of(folder / "x.mtx").starts_with(heading));
    std::istringstream entries(contents_of(folder / "x.mtx").substr(heading.size()));
    BOOST_TEST(Values(std::istream_iterator<PetscReal>(entries), {}) == job.answer());

    job.options.solution = folder / "x.bin";
    job.run();
    Owned<PetscViewer> viewer;
    const Owned<Vec> loaded = internal::filled_like(job.x);
    check(PetscViewerBinaryOpen(PETSC_COMM_WORLD, job.options.solution.c_str(), FILE_MODE_READ,
                                viewer.out()));
    check(VecLoad(loaded, viewer));
    BOOST_TEST(gathered(job.x) == gathered(loaded));
    BOOST_TEST(std::distance(std::filesystem::directory_iterator(folder / ""), {}) == 4);
}

BOOST_AUTO_TEST_CASE(an_output_that_cannot_be_written_is_an_error_before_or_a_warning_after) {
    const TemporaryFolder folder;
    for (const auto path : {&Options::report, &Options::solution, &Options::history}) {
        Job job({.method = Method::lbfgs});
        job.options.*path = folder / "missing/x.mtx";
        BOOST_TEST(contains(error_of([&] { job.run(); }), "missing/x.mtx: No such file"));

        job.options.*path = folder / "full.mtx";
        on_root([&] { std::filesystem::create_symlink("/dev/full", folder / "full.mtx"); });
        const Result result = job.run();
        on_root([&] { std::filesystem::remove(folder / "full.mtx"); });
        BOOST_TEST(ends_as(result, Status::optimal));
        BOOST_REQUIRE(result.warnings.size() == 1U);
        BOOST_TEST(contains(result.warnings[0], "full.mtx"));
    }
}

BOOST_AUTO_TEST_CASE(only_a_monitor_prints_and_each_line_is_flushed) {
    Job job({.method = Method::lbfgs});
    BOOST_TEST(output_of([&] { job.run(); }) == "");
    job.options.monitor = true;
    const std::string log = output_of([&] { job.run_to(2); });
    BOOST_TEST(log.empty() == (rank() > 0));
    if (rank() > 0) return;
    BOOST_TEST(contains(log, "Method: lbfgs"));
    BOOST_TEST(contains(log, "\n     2 "));
    BOOST_TEST(contains(log, "iteration_limit: reached the limit of 2 iterations"));
}

BOOST_AUTO_TEST_CASE(derivatives_are_checked_on_request) {
    Job job({.method = Method::lbfgs, .max_iterations = 0, .check_derivatives = true});
    Result result;
    BOOST_TEST(output_of([&] { result = job.run(); }).empty() == (rank() > 0));
    BOOST_TEST(result.warnings.empty());
    job.after_callback = [](const std::string&, Vec gradient) {
        if (gradient) check(VecShift(gradient, 0.1));
    };
    output_of([&] { result = job.run(); });
    BOOST_REQUIRE(!result.warnings.empty());
    BOOST_TEST(contains(result.warnings[0], "gradient"));
}

BOOST_AUTO_TEST_CASE(log_view_shows_talwegs_events) {
    const TemporaryFolder folder;
    check(PetscLogDefaultBegin());
    Job({.method = Method::interior_point, .checkpoint = folder / "job"}).run();
    {
        Owned<PetscViewer> viewer;
        check(PetscViewerASCIIOpen(PETSC_COMM_WORLD, (folder / "log").c_str(), viewer.out()));
        check(PetscLogView(viewer));
    }
    on_root([&] {
        const std::string log = contents_of(folder / "log");
        for (const std::string event :
             {"Solve", "Step", "Evaluate", "KktTest", "NewtonSetUp", "NewtonSolve", "Checkpoint"}) {
            // PETSc cuts names at 16 characters.
            BOOST_TEST(log.find(("Talweg" + event).substr(0, 16)) != std::string::npos, event);
        }
    });
}
