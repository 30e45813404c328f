#include <chrono>
#include <csignal>
#include <thread>

#include "petsc/krylov.hpp"
#include "petsc/vectors.hpp"
#include "support/job.hpp"

using namespace talweg;
using namespace testing;

namespace {

constexpr PetscReal time_limit = 0.25;

bool last_rank() { return rank() == ranks() - 1; }

void sleep_past_the_limit() {
    std::this_thread::sleep_for(std::chrono::duration<PetscReal>(time_limit));
}

volatile std::sig_atomic_t own_handler_calls = 0;

/// The program's own handlers of both signals.
struct OwnHandlers {
    static void count(int /*signal*/) { own_handler_calls = own_handler_calls + 1; }
    OwnHandlers() { own_handler_calls = 0; }
    ~OwnHandlers() {
        std::signal(SIGTERM, term);
        std::signal(SIGUSR1, usr1);
    }
    void (*term)(int) = std::signal(SIGTERM, count);
    void (*usr1)(int) = std::signal(SIGUSR1, count);
};

/// From the iterate `first` on, the last rank alone does `mischief` at the end of a callback.
void misbehave(Job& job, const std::string& callback, const std::function<void(Vec)>& mischief,
               PetscInt first = 1) {
    const auto armed = std::make_shared<bool>(false);
    job.options.on_iterate = [=](const Iterate& iterate) {
        *armed = iterate.iteration >= first;
        return Decision::proceed;
    };
    job.after_callback = [=](const std::string& name, Vec output) {
        if (*armed && name == callback && last_rank()) mischief(output);
    };
}

const std::string objective = "objective.value_and_gradient";

void expect_alike_on_all_ranks(const Result& result) {
    const internal::Team team(PETSC_COMM_WORLD);
    const std::string own = to_string(result.status) + std::to_string(result.iterations) +
                            std::to_string(result.objective) + result.message;
    BOOST_TEST(own == team.first_text(own));
}

}  // namespace

BOOST_FIXTURE_TEST_CASE(a_signal_on_one_rank_in_mid_step_loses_nothing, OwnHandlers) {
    int signal = SIGTERM;
    for (const Variant& variant : every_variant()) {
        BOOST_TEST_INFO_SCOPE(variant.name);
        const TemporaryFolder folder;
        Job job = variant.job();
        const Result whole = job.run();
        const Values answer = gathered(job.x);
        job.options.catch_signals = true;
        job.options.checkpoint = folder / "job";
        signal = signal == SIGTERM ? SIGUSR1 : SIGTERM;
        misbehave(job, variant.quadratic ? "constraints.value" : objective,
                  [&](Vec) { std::raise(signal); });
        const Result part = job.run();
        BOOST_TEST(ends_as(part, Status::interrupted));
        BOOST_TEST(part.exit_status() == 75);
        BOOST_TEST(part.iterations <= 2);  // a step may be past the point of no return

        job.after_callback = nullptr;
        const Result rest = job.run();
        BOOST_TEST(ends_as(rest, Status::optimal));
        BOOST_TEST(rest.resumed_from == part.iterations);
        BOOST_TEST(rest.iterations == whole.iterations);
        BOOST_TEST(distance(job.x, answer) < 1e-12);
    }
    BOOST_TEST(own_handler_calls == 0);
}

BOOST_FIXTURE_TEST_CASE(a_landing_that_a_signal_cuts_short_is_done_again, OwnHandlers) {
    const TemporaryFolder folder;
    Job job({.method = Method::interior_point, .catch_signals = true}, {.quartic = 0});
    const Result whole = job.run();
    job.options.checkpoint = folder / "job";
    misbehave(
        job, "constraints.value", [](Vec) { std::raise(SIGTERM); }, whole.iterations - 1);
    const Result part = job.run();
    BOOST_TEST(ends_as(part, Status::interrupted));
    BOOST_TEST(part.iterations == whole.iterations - 1);

    job.after_callback = nullptr;
    const Result rest = job.run();
    BOOST_TEST(ends_as(rest, Status::optimal));
    BOOST_TEST(rest.iterations == whole.iterations);
}

BOOST_FIXTURE_TEST_CASE(handlers_are_the_programs_own_unless_it_asks, OwnHandlers) {
    Job job({.method = Method::lbfgs});
    job.after_callback = [](const std::string&, Vec) { std::raise(SIGUSR1); };
    const Result unasked = job.run();
    BOOST_TEST(ends_as(unasked, Status::optimal));
    BOOST_TEST(own_handler_calls > 0);

    own_handler_calls = 0;
    job.options.catch_signals = true;
    const Result asked = job.run();
    BOOST_TEST(ends_as(asked, Status::interrupted));
    BOOST_TEST(asked.exit_status() == 1);  // there is no checkpoint
    BOOST_TEST(own_handler_calls == 0);
    std::raise(SIGTERM);
    std::raise(SIGUSR1);
    BOOST_TEST(own_handler_calls == 2);
}

BOOST_FIXTURE_TEST_CASE(a_signal_inside_a_nested_solve_ends_both, OwnHandlers) {
    const Options options{.method = Method::lbfgs, .catch_signals = true};
    Job outer(options), inner(options);
    outer.options.on_iterate = [&](const Iterate& iterate) {
        if (iterate.iteration == 2) misbehave(inner, objective, [](Vec) { std::raise(SIGTERM); });
        BOOST_TEST(inner.run().converged() == (iterate.iteration < 2));
        return Decision::proceed;
    };
    const Result result = outer.run();
    BOOST_TEST(ends_as(result, Status::interrupted));
    BOOST_TEST(result.iterations == 2);
    BOOST_TEST(own_handler_calls == 0);
}

BOOST_FIXTURE_TEST_CASE(a_signal_too_late_for_one_solve_ends_the_next, OwnHandlers) {
    Job job({.method = Method::lbfgs, .catch_signals = true});
    job.options.on_iterate = [](const Iterate&) { return Decision::proceed; };
    int calls = 0;
    job.after_callback = [&](const std::string&, Vec) { ++calls; };
    job.run_to(2);
    // With on_iterate, the last evaluation is that of the final point, after the run has stopped.
    job.after_callback = [&](const std::string&, Vec) {
        if (--calls == 0 && last_rank()) std::raise(SIGTERM);
    };
    BOOST_TEST(ends_as(job.run_to(2), Status::iteration_limit));
    BOOST_TEST(ends_as(job.run(), Status::interrupted));
    BOOST_TEST(ends_as(job.run(), Status::optimal));
}

BOOST_AUTO_TEST_CASE(the_time_limit_ends_a_line_search) {
    // Every trial point is rejected, so without the limit the search would go on shortening.
    Job job({.method = Method::lbfgs, .max_seconds = time_limit});
    int trials = 0;
    misbehave(job, objective, [&](Vec) {
        if (++trials == 2) sleep_past_the_limit();
        if (trials <= 2) throw PointRejected("no value here");
    });
    const Result result = job.run();
    BOOST_TEST(ends_as(result, Status::time_limit));
    BOOST_TEST(result.iterations <= 1);
    BOOST_TEST(trials <= 3);  // the third is the verdict on the point that is returned
}

BOOST_AUTO_TEST_CASE(the_time_limit_ends_a_krylov_solve) {
    const Owned<Mat> laplacian = tridiagonal(600, 2, -1);
    const Owned<Vec> load = constant(600, -1);
    for (const Method method : {Method::newton, Method::interior_point}) {
        const Owned<Vec> x = constant(600, 0);
        int products = 0;
        bool solving = false;
        const Owned<Mat> slow = internal::symmetric_shell(x, [&](Vec in, Vec out) {
            if (solving && ++products == 5 && last_rank()) sleep_past_the_limit();
            check(MatMult(laplacian, in, out));
        });
        Options options{.method = method, .max_seconds = time_limit};
        options.on_iterate = [&](const Iterate&) { return solving = true, Decision::proceed; };
        const Result result = solve({.objective = quadratic(slow, load)}, x, options);
        BOOST_TEST(ends_as(result, Status::time_limit));
        BOOST_TEST(result.iterations == 0);
        BOOST_TEST(products < 12);  // the solve would take hundreds
    }
}

BOOST_AUTO_TEST_CASE(a_run_with_no_time_at_all_can_be_run_again) {
    const TemporaryFolder folder;
    Job job({.method = Method::interior_point, .max_seconds = 0, .checkpoint = folder / "job"});
    BOOST_TEST(job.run().exit_status() == 75);
    job.options.max_seconds.reset();
    const Result before = job.run_to(3);
    job.options.max_seconds = 0;
    const Result after = job.run();
    BOOST_TEST(ends_as(after, Status::time_limit));
    BOOST_TEST(after.resumable);
    BOOST_TEST(after.iterations == 3);
    BOOST_TEST(after.objective == before.objective);
}

BOOST_AUTO_TEST_CASE(a_callback_that_fails_on_one_rank_ends_every_method_on_all) {
    const std::string where = "failed on rank " + std::to_string(ranks() - 1);
    for (const Variant& variant : every_method()) {
        BOOST_TEST_INFO_SCOPE(variant.name);
        const TemporaryFolder folder;
        Job job = variant.job();
        job.options.checkpoint = folder / "job";
        misbehave(job, objective, [](Vec) { throw std::runtime_error("out of licences"); });
        const Result result = job.run();
        BOOST_TEST(ends_as(result, Status::evaluation_error));
        BOOST_TEST(contains(result.message, where + ": out of licences"));
        BOOST_TEST(result.exit_status() == 1);
        expect_alike_on_all_ranks(result);

        job.after_callback = nullptr;
        const Result mended = job.run();
        BOOST_TEST(ends_as(mended, Status::optimal));
        BOOST_TEST(mended.resumed_from == 1);
    }
}

BOOST_AUTO_TEST_CASE(any_callback_may_fail_with_a_petsc_error_or_any_exception) {
    const auto petsc_error = []() -> PetscErrorCode {
        SETERRQ(PETSC_COMM_SELF, PETSC_ERR_FP, "a bad element");
    };
    for (const std::string callback : {"constraints.value", "hessian.update"}) {
        BOOST_TEST_INFO_SCOPE(callback);
        Job job({.method = Method::interior_point});
        misbehave(job, callback, [&](Vec) { Callback<>{petsc_error}(); });
        Result result = job.run();
        BOOST_TEST(ends_as(result, Status::evaluation_error));
        BOOST_TEST(contains(result.message, callback));
        BOOST_TEST(contains(result.message, "a bad element"));
        expect_alike_on_all_ranks(result);

        misbehave(job, callback, [](Vec) { throw 7; });
        result = job.run();
        BOOST_TEST(contains(result.message, "an exception of unknown type"));
    }
    Job job({.method = Method::lbfgs});
    job.options.on_iterate = [](const Iterate& iterate) {
        if (iterate.iteration == 2 && last_rank()) throw std::runtime_error("no plot");
        return Decision::proceed;
    };
    const Result result = job.run();
    BOOST_TEST(contains(result.message, "on_iterate callback failed"));
    BOOST_TEST(result.iterations == 2);
    expect_alike_on_all_ranks(result);
}

BOOST_AUTO_TEST_CASE(nan_on_one_rank_ends_every_method_on_all) {
    for (const Variant& variant : every_method()) {
        for (const bool from_the_start : {true, false}) {
            BOOST_TEST_INFO_SCOPE(variant.name + (from_the_start ? ", from the start" : ", later"));
            Job job = variant.job();
            bool armed = from_the_start;
            job.options.on_iterate = [&](const Iterate&) {
                return armed = true, Decision::proceed;
            };
            job.after_callback = [&](const std::string& callback, Vec output) {
                if (!armed || callback != objective) return;
                const internal::Writing gradient(output);
                if (last_rank()) gradient.back() = std::nan("");
            };
            const Result result = job.run();
            BOOST_TEST(ends_as(result, Status::evaluation_error));
            BOOST_TEST(contains(result.message, "NaN at index 19"));
            expect_alike_on_all_ranks(result);
        }
    }
}
