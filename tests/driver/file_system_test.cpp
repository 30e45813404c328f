// Checkpoints on a file system that fails as NFS and Lustre do. This program stands in for four of
// the C library's functions, and so injects the faults.

#include <fcntl.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <cstring>

#include "checkpoint/folder.hpp"
#include "driver/stopped_job.hpp"
#include "system/platform.hpp"

using namespace talweg;
using namespace testing;
using namespace std::chrono_literals;
using internal::CheckpointFolder;

namespace {

enum class Call { open, read, write, lock };

/// While it lives, `error` says for each such call on a path how it is to fail, or gives 0.
class Fault {
public:
    Fault(Call call, std::function<int(const std::string& path)> error)
        : call_(call), error_(std::move(error)) {
        current = this;
    }
    ~Fault() { current = nullptr; }

    static bool is_of(Call call) { return current && current->call_ == call; }
    static bool strikes(const std::string& path) {
        const Fault* fault = std::exchange(current, nullptr);  // it may use files itself
        errno = fault->error_(path);
        current = fault;
        return errno != 0;
    }
    static bool strikes(int file) {
        std::error_code ignored;
        return strikes(fs::read_symlink("/proc/self/fd/" + std::to_string(file), ignored));
    }

private:
    static inline thread_local const Fault* current = nullptr;
    Call call_;
    std::function<int(const std::string&)> error_;
};

bool is_last_rank() { return rank() == ranks() - 1; }

struct SharedFolder {
    [[nodiscard]] CheckpointFolder claim(std::chrono::milliseconds patience) const {
        return {path, team, patience};
    }
    void leave_lease(const std::string& owner) const {
        on_root([&] {
            fs::create_directories(path);
            overwrite(path + "/talweg.lock", (owner + std::string(400, ' ')).substr(0, 400));
        });
    }

    TemporaryFolder folder;
    std::string path = folder / "job";
    internal::Team team{PETSC_COMM_WORLD};
    /// Every lock is granted, as on another node of a Lustre that is mounted with `localflock`.
    Fault local_locks{Call::lock, [](const std::string&) { return 0; }};
};

}  // namespace

// These are declared under other names, so that the C library's own declarations do not interfere.
extern "C" {
int faulty_open(const char* path, int flags, int mode) __asm__("open");
ssize_t faulty_read(int file, void* bytes, size_t count) __asm__("read");
ssize_t faulty_write(int file, const void* bytes, size_t count) __asm__("write");
int faulty_flock(int file, int operation) __asm__("flock");

int faulty_open(const char* path, int flags, int mode) {
    if (Fault::is_of(Call::open) && Fault::strikes(path)) return -1;
    return static_cast<int>(syscall(SYS_openat, AT_FDCWD, path, flags, mode));
}
ssize_t faulty_read(int file, void* bytes, size_t count) {
    if (Fault::is_of(Call::read) && Fault::strikes(file)) return -1;
    return syscall(SYS_read, file, bytes, count);
}
ssize_t faulty_write(int file, const void* bytes, size_t count) {
    if (Fault::is_of(Call::write) && Fault::strikes(file)) return -1;
    return syscall(SYS_write, file, bytes, count);
}
int faulty_flock(int file, int operation) {
    return Fault::is_of(Call::lock) ? 0 : static_cast<int>(syscall(SYS_flock, file, operation));
}
}

BOOST_AUTO_TEST_CASE(a_read_that_fails_for_a_moment_is_tried_again) {
    for (const Call call : {Call::open, Call::read}) {
        StoppedJob stopped;
        std::map<std::string, int> tries;
        const Fault fault(call, [&](const std::string& path) {
            return path.starts_with(stopped.newest + "/") && ++tries[path] <= 2 ? ESTALE : 0;
        });
        const Result result = stopped.job.run();
        BOOST_TEST(!tries.empty());
        BOOST_TEST(result.resumed_from == 3);
        BOOST_TEST(result.warnings.empty());
    }
}

BOOST_FIXTURE_TEST_CASE(a_read_that_keeps_failing_ends_the_job_and_changes_no_file, StoppedJob) {
    const auto refusal_with = [&](Call call, int error, const std::string& file, bool here) {
        const auto before = files();
        std::string text;
        {
            const Fault fault(
                call, [&](const std::string& at) { return here && at == file ? error : 0; });
            text = error_of([&] { job.run(); });
        }
        BOOST_TEST((files() == before));
        BOOST_TEST(contains(text, "cannot read the checkpoint"));
        BOOST_TEST(contains(text, std::strerror(error)));
    };
    refusal_with(Call::read, EIO, last_part, is_last_rank());
    refusal_with(Call::open, EMFILE, newest + "/manifest", true);
    BOOST_TEST(job.run().resumed_from == 3);
}

BOOST_FIXTURE_TEST_CASE(a_disk_with_room_for_two_checkpoints_gets_newer_ones, StoppedJob) {
    const Fault fault(Call::write, [&](const std::string& file) {
        if (!is_last_rank() || !file.starts_with(path + "/talweg-")) return 0;
        const auto is_checkpoint = [](const auto& entry) { return entry.is_directory(); };
        return std::ranges::count_if(fs::directory_iterator(path), is_checkpoint) > 2 ? ENOSPC : 0;
    });
    BOOST_TEST(job.run_to(5).warnings.empty());
    BOOST_TEST(job.run_to(5).resumed_from == 5);
}

BOOST_FIXTURE_TEST_CASE(a_live_run_keeps_its_folder_where_locks_are_local, SharedFolder) {
    const CheckpointFolder first = claim(0ms);
    BOOST_TEST(contains(error_of([&] { (void)claim(3s); }), "another run is using it (process"));
}

BOOST_FIXTURE_TEST_CASE(a_dead_runs_folder_is_taken_over, SharedFolder) {
    leave_lease("elsewhere/1 1 1 ");
    const auto start = std::chrono::steady_clock::now();
    BOOST_TEST(error_of([&] { (void)claim(200ms); }) == "no error");
    if (rank() == 0) BOOST_TEST((std::chrono::steady_clock::now() - start >= 200ms));

    // On its own machine, the run can be seen to be gone: no process has such a number.
    leave_lease(internal::machine_name() + " 2000000000 1 ");
    BOOST_TEST(error_of([&] { (void)claim(1h); }) == "no error");
}

BOOST_FIXTURE_TEST_CASE(a_run_that_has_lost_its_folder_writes_no_more, SharedFolder) {
    {
        CheckpointFolder suspended = claim(0ms);
        leave_lease("elsewhere/1 1 1 ");
        const auto write = [](const std::string&) { return std::string(); };
        BOOST_TEST(contains(suspended.publish(1, write), "another run has taken it over"));
    }
    BOOST_TEST(contents_of(path + "/talweg.lock").starts_with("elsewhere"));
}

BOOST_AUTO_TEST_CASE(a_folder_that_the_ranks_do_not_share_is_an_error_before_the_solve) {
    if (ranks() == 1) return;
    const TemporaryFolder folder;
    const std::string own = folder / (is_last_rank() ? "local" : "shared");
    fs::create_directories(own);
    Job job({.method = Method::lbfgs, .checkpoint = own});
    job.after_callback = [](const std::string&, Vec) { BOOST_ERROR("the solve has started"); };
    BOOST_TEST(contains(error_of([&] { job.run(); }), "rank 2 cannot see it"));
}
