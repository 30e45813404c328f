#include <algorithm>
#include <filesystem>

#include "heat_control.hpp"
#include "support/job.hpp"

using namespace talweg;
using namespace testing;
namespace fs = std::filesystem;

namespace {

const std::string samples = TALWEG_SOURCE_DIR "/tests/driver/version_1/";

constexpr PetscInt sample_iteration = 2;

JobData sample_data() { return {.width = 3, .height = 2}; }

PetscReal relative_gap(const Result& a, const Result& b) {
    return std::abs(a.objective - b.objective) / std::abs(b.objective);
}

std::string listing(const std::string& folder) {
    std::vector<std::string> names;
    for (const auto& entry : fs::directory_iterator(folder))
        names.push_back(entry.path().filename());
    std::ranges::sort(names);
    std::string text;
    for (const std::string& name : names) text += (text.empty() ? "" : " ") + name;
    return text;
}

}  // namespace

BOOST_AUTO_TEST_CASE(every_method_goes_on_as_if_it_had_not_stopped) {
    for (const Variant& variant : every_variant()) {
        BOOST_TEST_INFO_SCOPE(variant.name);
        const TemporaryFolder folder;
        Job job = variant.job();
        const Result whole = job.run();
        const Values answer = gathered(job.x);
        BOOST_TEST(ends_as(whole, Status::optimal));

        job.options.checkpoint = folder / "job";
        const PetscInt last = whole.iterations - 1;
        for (const PetscInt stop : {PetscInt(0), PetscInt(1), (last + 1) / 2, last}) {
            const Result part = job.run_to(stop);
            BOOST_TEST(ends_as(part, Status::iteration_limit));
            BOOST_TEST(part.exit_status() == 75);
        }
        const Result rest = job.run();
        BOOST_TEST(ends_as(rest, Status::optimal));
        BOOST_TEST(rest.resumed_from == last);
        BOOST_TEST(rest.iterations == whole.iterations);
        BOOST_TEST(rest.evaluations.gradient >= whole.evaluations.gradient);
        BOOST_TEST(relative_gap(rest, whole) < 1e-10);
        BOOST_TEST(distance(job.x, answer) < 1e-12);
        BOOST_TEST(rest.warnings.empty());
    }
}

BOOST_AUTO_TEST_CASE(every_method_resumes_on_other_numbers_of_ranks) {
    if (ranks() == 1) return;
    for (const Variant& variant : every_variant()) {
        BOOST_TEST_INFO_SCOPE(variant.name);
        const TemporaryFolder folder;
        Job job = variant.job();
        const Result whole = job.run();
        const PetscInt half = whole.iterations / 2;
        const auto run_on = [&](int count, const std::string& name, PetscInt limit) {
            on_ranks(count, [&](MPI_Comm comm) {
                Job fewer = variant.job({.comm = comm});
                fewer.options.checkpoint = folder / name;
                const Result result = fewer.run_to(limit);
                if (limit == half) return;
                BOOST_TEST(ends_as(result, Status::optimal));
                BOOST_TEST(result.resumed_from == half);
                BOOST_TEST(std::abs(result.iterations - whole.iterations) <= 2);
                BOOST_TEST(relative_gap(result, whole) < variant.options.tolerance);
                BOOST_TEST(result.warnings.empty());
            });
        };
        for (const auto& [from, to] : {std::pair(3, 2), std::pair(3, 1), std::pair(1, 3)}) {
            const std::string name = std::to_string(from) + "-" + std::to_string(to);
            run_on(from, name, half);
            run_on(to, name, 100'000);
        }
    }
}

BOOST_AUTO_TEST_CASE(the_multigrid_path_resumes_on_the_same_ranks_and_on_fewer) {
    for (const heat::Settings settings :
         {heat::Settings{.dim = 2, .n = 32}, {.dim = 2, .n = 32, .kappa = 10, .y_max = 0.6}}) {
        const PetscReal optimum = settings.kappa == 0 ? 2.4386744e-02 : 3.5575698e-02;  // by Ipopt
        const TemporaryFolder folder;
        const auto run = [&](MPI_Comm comm, const std::string& name, PetscInt limit) {
            const heat::Control control(comm, settings);
            return solve(control.problem(), control.x,
                         {.max_iterations = limit,
                          .checkpoint = folder / name,
                          .linear_solver = LinearSolver::multigrid});
        };
        const Result whole = run(PETSC_COMM_WORLD, "whole", 100);
        run(PETSC_COMM_WORLD, "half", whole.iterations / 2);
        for (int count = ranks(); count > 0; --count) {
            BOOST_TEST_INFO_SCOPE("kappa " << settings.kappa << ", on " << count);
            const std::string name = std::to_string(count);
            on_root([&] { fs::copy(folder / "half", folder / name, fs::copy_options::recursive); });
            on_ranks(count, [&](MPI_Comm comm) {
                const Result rest = run(comm, name, 100);
                const bool same = count == ranks();
                BOOST_TEST(ends_as(rest, Status::optimal));
                BOOST_TEST(rest.resumed_from == whole.iterations / 2);
                BOOST_TEST(std::abs(rest.iterations - whole.iterations) <= (same ? 1 : 2));
                BOOST_TEST(std::abs(rest.objective - optimum) < 1e-6 * optimum);
                if (same) BOOST_TEST(relative_gap(rest, whole) < 1e-10);
            });
        }
    }
}

BOOST_AUTO_TEST_CASE(every_method_solves_and_resumes_with_more_ranks_than_variables) {
    // With one variable, f' = 2.5 x + x^3 - 1.375 vanishes at 0.5, and a row stops x at 0.4.
    for (const Variant& variant : every_variant()) {
        BOOST_TEST_INFO_SCOPE(variant.name);
        const TemporaryFolder folder;
        Job job = variant.job(
            {.width = 1, .height = 1, .load = 1.375, .side = 0.4, .layout = JobData::plain});
        job.options.checkpoint = folder / "job";
        job.run_to(1);
        const Result result = job.run();
        BOOST_TEST(ends_as(result, Status::optimal));
        BOOST_TEST(result.resumed_from == 1);
        BOOST_TEST(distance(job.x, {result.y ? 0.4 : 0.5}) < 10 * variant.options.tolerance);
    }
}

BOOST_AUTO_TEST_CASE(a_finished_job_gives_its_answer_again_or_refines_it) {
    const TemporaryFolder folder;
    Job job({.method = Method::interior_point, .tolerance = 1e-4, .checkpoint = folder / "job"});
    const Result first = job.run();
    const Result again = job.run();
    BOOST_TEST(ends_as(again, Status::optimal));
    BOOST_TEST(again.exit_status() == 0);
    BOOST_TEST(!again.resumable);
    BOOST_TEST(again.resumed_from == first.iterations);
    BOOST_TEST(again.iterations == first.iterations);
    BOOST_TEST(again.objective == first.objective);

    // From whatever x holds: the start is no part of a problem.
    job.options.tolerance = 1e-9;
    const Result finer = solve(job.problem, job.x, job.options);
    BOOST_TEST(ends_as(finer, Status::optimal));
    BOOST_TEST(finer.resumed_from == first.iterations);
    BOOST_TEST(finer.iterations > first.iterations);
}

BOOST_AUTO_TEST_CASE(checkpoints_come_by_count_or_by_clock_and_two_are_kept) {
    for (const bool by_clock : {false, true}) {
        const TemporaryFolder folder;
        Job job({.method = Method::gradient, .checkpoint = folder / "job"});
        if (!by_clock) job.options.checkpoint_every = 3;
        // The clocks of the ranks need not agree.
        if (by_clock && rank() == ranks() - 1) job.options.checkpoint_seconds = 1e-9;
        job.run_to(11);
        const std::string before = by_clock ? "talweg-000010" : "talweg-000009";
        on_root([&] { BOOST_TEST(listing(folder / "job") == before + " talweg-000011"); });
    }
}

BOOST_AUTO_TEST_CASE(on_iterate_and_the_history_get_each_iterate_once_across_runs) {
    const TemporaryFolder folder;
    Job job({.method = Method::lbfgs, .history = folder / "h.csv", .checkpoint = folder / "job"});
    PetscInt expected = 0;
    job.options.on_iterate = [&](const Iterate& iterate) {
        BOOST_TEST(iterate.iteration == expected++);
        return iterate.iteration == 3 ? Decision::stop : Decision::proceed;
    };
    BOOST_TEST(job.run().resumable);
    const Result result = job.run();
    BOOST_TEST(ends_as(result, Status::optimal));
    BOOST_TEST(expected == result.iterations + 1);

    std::istringstream history(contents_of(folder / "h.csv"));
    std::string row;
    PetscInt rows = 0;
    for (std::getline(history, row); std::getline(history, row);) BOOST_TEST(stol(row) == rows++);
    BOOST_TEST(rows == expected);
}

BOOST_AUTO_TEST_CASE(the_best_point_survives_a_restart) {
    // Steps of 0.2 descend, and the long ones after them climb.
    const TemporaryFolder folder;
    Job job({.method = Method::gradient});
    job.options.schedule = [](PetscInt k) { return k < 2 ? 0.2 : 0.9; };
    const Result best = job.run_to(2);
    const Values point = gathered(job.x);
    job.options.checkpoint = folder / "job";
    job.run_to(3);
    const Result later = job.run_to(4);
    BOOST_TEST(later.resumed_from == 3);
    BOOST_TEST(later.objective == best.objective);
    BOOST_TEST(distance(job.x, point) == 0);
}

BOOST_AUTO_TEST_CASE(checkpoints_of_version_1_still_open) {
    for (const Variant& variant : every_variant()) {
        BOOST_TEST_INFO_SCOPE(variant.name);
        const TemporaryFolder folder;
        const std::string sample = samples + variant.name;
        on_root([&] { fs::copy(sample, folder / "job", fs::copy_options::recursive); });
        Job job = variant.job(sample_data());
        const Result whole = job.run();
        job.options.checkpoint = folder / "job";
        const Result rest = job.run();
        BOOST_TEST(ends_as(rest, Status::optimal));
        BOOST_TEST(rest.resumed_from == sample_iteration);
        BOOST_TEST(relative_gap(rest, whole) < 10 * variant.options.tolerance);
        BOOST_TEST(rest.warnings.empty());
    }
}

// Adds the samples that are missing. See version_1/README.md.
BOOST_AUTO_TEST_CASE(write_samples, *boost::unit_test::disabled()) {
    for (const Variant& variant : every_variant()) {
        const bool present = fs::exists(samples + variant.name);
        Job job = variant.job(sample_data());
        job.options.checkpoint = samples + variant.name;
        if (!present) BOOST_TEST(job.run_to(sample_iteration).iterations == sample_iteration);
    }
}
