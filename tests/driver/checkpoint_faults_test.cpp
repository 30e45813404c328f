#include <sys/resource.h>

#include <csignal>

#include "checkpoint/folder.hpp"
#include "checkpoint/manifest.hpp"
#include "driver/stopped_job.hpp"

using namespace talweg;
using namespace testing;

namespace {

void flip_a_bit(const std::string& path) {
    std::string bytes = contents_of(path);
    bytes[bytes.size() / 2] ^= 1;
    overwrite(path, bytes);
}

/// While it lives, this process can write no file beyond a size, as on a full disk.
class FileSizeLimit {
public:
    explicit FileSizeLimit(rlim_t bytes) : handler_(std::signal(SIGXFSZ, SIG_IGN)) {
        getrlimit(RLIMIT_FSIZE, &earlier_);
        const rlimit limit{bytes, earlier_.rlim_max};
        setrlimit(RLIMIT_FSIZE, &limit);
    }
    ~FileSizeLimit() {
        setrlimit(RLIMIT_FSIZE, &earlier_);
        std::signal(SIGXFSZ, handler_);
    }

private:
    void (*handler_)(int);
    rlimit earlier_{};
};

const Options interior_point{.method = Method::interior_point};

}  // namespace

BOOST_AUTO_TEST_CASE(a_damaged_checkpoint_gives_way_to_the_one_before) {
    using Damage = std::function<void(const StoppedJob&)>;
    const std::vector<std::pair<std::string, Damage>> damages{
        {"fails its checksum", [](auto& s) { flip_a_bit(s.last_part); }},
        {"truncated",
         [](auto& s) { fs::resize_file(s.last_part, fs::file_size(s.last_part) - 1); }},
        {"part-", [](auto& s) { fs::remove(s.last_part); }},
        {"manifest fails", [](auto& s) { flip_a_bit(s.newest + "/manifest"); }},
        {"manifest fails", [](auto& s) { fs::resize_file(s.newest + "/manifest", 200); }},
        {"manifest is missing", [](auto& s) { fs::resize_file(s.newest + "/manifest", 0); }},
        {"manifest is missing", [](auto& s) { fs::remove(s.newest + "/manifest"); }}};
    const Result whole = Job(interior_point).run();
    for (const auto& damage : damages) {
        BOOST_TEST_INFO_SCOPE(damage.first);
        StoppedJob stopped;
        on_root([&] { damage.second(stopped); });
        const Result result = stopped.job.run();
        BOOST_TEST(ends_as(result, Status::optimal));
        BOOST_TEST(result.resumed_from == 2);
        BOOST_TEST(result.iterations == whole.iterations);
        BOOST_REQUIRE(result.warnings.size() == 1U);
        BOOST_TEST(contains(result.warnings[0], "talweg-000003 is damaged"));
        BOOST_TEST(contains(result.warnings[0], damage.first));
        BOOST_TEST(fs::exists(stopped.newest + ".damaged"));
    }
}

BOOST_FIXTURE_TEST_CASE(with_no_sound_checkpoint_the_run_starts_afresh, StoppedJob) {
    on_root([&] {
        flip_a_bit(last_part);
        flip_a_bit(path + "/talweg-000002/part-0");
    });
    const Result result = job.run();
    BOOST_TEST(ends_as(result, Status::optimal));
    BOOST_TEST(result.resumed_from == 0);
    BOOST_REQUIRE(result.warnings.size() == 2U);
    BOOST_TEST(contains(result.warnings[1], "starting afresh"));
}

BOOST_FIXTURE_TEST_CASE(an_unfinished_checkpoint_goes_and_other_files_stay, StoppedJob) {
    on_root([&] {
        fs::copy(newest, path + "/talweg-000004.part");
        overwrite(path + "/talweg-1.txt", "notes");
    });
    const Result result = job.run();
    BOOST_TEST(result.resumed_from == 3);
    BOOST_TEST(result.warnings.empty());
    BOOST_TEST(!fs::exists(path + "/talweg-000004.part"));
    BOOST_TEST(contents_of(path + "/talweg-1.txt") == "notes");
}

BOOST_FIXTURE_TEST_CASE(another_problem_is_refused_by_what_differs, StoppedJob) {
    BOOST_TEST(contains(refusal(interior_point, {.height = 5}),
                        "another problem, with 20 variables and 20 constraints, not 25"));
    BOOST_TEST(contains(refusal(interior_point, {.upper = 0.71}), "differs in the bounds"));
    BOOST_TEST(contains(refusal(interior_point, {.side = 0.61}), "differs in the sides"));
    BOOST_TEST(contains(refusal(interior_point, {.load = 2.001}), "differs in the objective"));
    // Neither of these shows at the start, which is zero.
    BOOST_TEST(contains(refusal(interior_point, {.quartic = 1.01}), "differs in the objective"));
    BOOST_TEST(
        contains(refusal(interior_point, {.coupling = 0.501}), "differs in the constraints"));
}

BOOST_AUTO_TEST_CASE(another_set_is_refused) {
    for (const Method method : {Method::projected_gradient, Method::frank_wolfe}) {
        const TemporaryFolder folder;
        const auto run = [&](PetscReal radius) {
            Job job({.method = method, .checkpoint = folder / "job"});
            job.problem.bounds = {};
            job.problem.set = sets::l1_ball(radius);
            if (method == Method::frank_wolfe) job.problem.set->project = {};
            if (method != Method::frank_wolfe) job.problem.set->minimize_linear = {};
            return job.run_to(2);
        };
        run(3);
        BOOST_TEST(run(3).resumed_from == 2);
        BOOST_TEST(contains(error_of([&] { run(3.1); }), "differs in the set"));
    }
}

BOOST_FIXTURE_TEST_CASE(a_difference_that_may_be_noise_is_a_warning, StoppedJob) {
    const Result result = Job(job.options, {.load = 2 + 1e-7}).run();
    BOOST_TEST(result.resumed_from == 3);
    BOOST_REQUIRE(result.warnings.size() == 1U);
    BOOST_TEST(contains(result.warnings[0], "differs slightly in the objective"));
}

BOOST_FIXTURE_TEST_CASE(another_method_or_a_newer_format_is_refused, StoppedJob) {
    BOOST_TEST(contains(refusal({.method = Method::barrier}), "another method, interior_point"));
    on_root([&] { overwrite(newest + "/manifest", "talweg checkpoint 2\nanything\n"); });
    BOOST_TEST(contains(refusal(interior_point), "talweg-000003: it has the newer format 2"));
}

BOOST_AUTO_TEST_CASE(an_order_that_changed_unseen_is_refused) {
    if (ranks() == 1) return;
    const TemporaryFolder folder;
    const Options options{.method = Method::lbfgs, .checkpoint = folder / "job"};
    Job(options, {.layout = JobData::grid_without_dm}).run_to(2);
    on_ranks(2, [&](MPI_Comm comm) {
        Job job(options, {.layout = JobData::grid_without_dm, .comm = comm});
        BOOST_TEST(contains(error_of([&] { job.run(); }), "in another order on the 3 ranks"));
    });
    BOOST_TEST(Job(options, {.layout = JobData::grid_without_dm}).run().resumed_from == 2);
}

BOOST_AUTO_TEST_CASE(a_problem_with_no_value_far_from_its_start_still_has_a_fingerprint) {
    const TemporaryFolder folder;
    const auto run = [&](PetscReal load) {
        Job job({.method = Method::lbfgs, .checkpoint = folder / "job"}, {.load = load});
        const auto evaluate = job.problem.objective.value_and_gradient;
        job.problem.objective.value_and_gradient = [&](Vec x, Vec g) {
            if (distance(x, Values(20, 0.0)) > 0.2) throw PointRejected("too far");
            return evaluate(x, g);
        };
        return job.run_to(1);
    };
    BOOST_TEST(run(0.1).resumable);
    BOOST_TEST(run(0.1).resumed_from == 1);
    BOOST_TEST(contains(error_of([&] { run(0.2); }), "differs in the objective"));
}

BOOST_AUTO_TEST_CASE(a_full_disk_on_any_rank_is_a_warning_and_costs_no_checkpoint) {
    const Result whole = Job(interior_point).run();
    for (const int full_rank : {0, ranks() - 1}) {
        for (const rlim_t room : {0, 100}) {
            StoppedJob stopped;
            const auto before = stopped.files();
            std::optional<FileSizeLimit> limit;
            if (rank() == full_rank) limit.emplace(room);
            const Result result = stopped.job.run();
            limit.reset();
            BOOST_TEST(ends_as(result, Status::optimal));
            BOOST_TEST(result.objective == whole.objective);
            BOOST_REQUIRE(result.warnings.size() == 1U);
            BOOST_TEST(contains(result.warnings[0], "could not write a checkpoint"));
            BOOST_TEST((stopped.files() == before));
        }
    }
}

BOOST_AUTO_TEST_CASE(a_run_that_could_save_nothing_is_not_resumable) {
    const TemporaryFolder folder;
    Job job({.method = Method::lbfgs, .checkpoint = folder / "job"});
    const int status = (FileSizeLimit(0), job.run_to(2).exit_status());
    BOOST_TEST(status == 1);
}

BOOST_AUTO_TEST_CASE(a_folder_that_cannot_be_used_is_an_error_before_the_solve) {
    const TemporaryFolder folder;
    on_root([&] { overwrite(folder / "file", "text"); });
    Job job({.method = Method::lbfgs, .checkpoint = folder / "file"});
    job.after_callback = [](const std::string&, Vec) { BOOST_ERROR("the solve has started"); };
    BOOST_TEST(contains(error_of([&] { job.run(); }), "cannot keep checkpoints in"));

    const internal::Team team(PETSC_COMM_WORLD);
    const auto claim = [&] { return internal::CheckpointFolder(folder / "job", team, {}); };
    const internal::CheckpointFolder first = claim();
    BOOST_TEST(contains(error_of(claim), "another run is using it"));
}

BOOST_AUTO_TEST_CASE(a_vectors_checksum_is_the_documented_sum_however_it_is_split) {
    const Values v = gathered(random_vector(23, 1));
    internal::Checksum expected = 0;
    for (std::size_t i = 0; i < v.size(); ++i) {
        const auto word = std::bit_cast<std::uint64_t>(v[i]);
        expected += (2 * i + 1) * (word ^ word >> 32);
    }
    for (std::size_t cut = 0; cut <= v.size(); ++cut) {
        BOOST_TEST(internal::checksum_of(std::span(v).first(cut), 0) +
                       internal::checksum_of(std::span(v).subspan(cut), cut) ==
                   expected);
    }
}

BOOST_AUTO_TEST_CASE(a_manifest_keeps_every_number_and_notices_every_change) {
    using internal::Manifest;
    const Values awkward{0.1, -inf, inf, 5e-324, -1.7976931348623157e308, 1.0 / 3};
    const Manifest manifest{"lbfgs",
                            {{{0, 2, 2}, {0, 0, 0}}},
                            {{"a \"b\"", awkward}, {"none", {}}},
                            {{"x", internal::variable_space, ~0ULL}}};
    const std::string text = manifest.text();
    BOOST_TEST((Manifest::parse(text).numbers == manifest.numbers));
    BOOST_TEST(Manifest::parse(text).text() == text);
    for (std::size_t i = 0; i < text.size(); ++i) {
        std::string changed = text;
        changed[i] ^= 1;
        BOOST_CHECK_THROW(Manifest::parse(changed), internal::Damaged);
        BOOST_CHECK_THROW(Manifest::parse(text.substr(0, i)), internal::Damaged);
    }
    // The first output of SplitMix64 from the seed 0.
    BOOST_TEST(internal::hash(0, 0) == 0xe220a8397b1dcdaf);
}
