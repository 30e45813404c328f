#include "checkpoint/lease.hpp"

#include <sys/file.h>
#include <sys/stat.h>

#include <cerrno>
#include <condition_variable>
#include <csignal>
#include <cstring>
#include <mutex>
#include <optional>
#include <sstream>
#include <system_error>

#include "petsc/errors.hpp"
#include "system/platform.hpp"

namespace talweg::internal {

namespace {

using Clock = std::chrono::steady_clock;

/// All records are this long, so that a renewal needs no new block of the disk.
constexpr std::size_t record_size = 400;

std::string text_of(int file) {
    std::string text(record_size, '\0');
    text.resize(std::max<ssize_t>(pread(file, text.data(), text.size(), 0), 0));
    return text;
}

/// Its owner may have removed it between the opening and the lock.
bool is_still_at(int file, const std::string& path) {
    struct stat opened {
    }, named{};
    return fstat(file, &opened) == 0 && stat(path.c_str(), &named) == 0 &&
           opened.st_ino == named.st_ino;
}

struct Owner {
    explicit Owner(const std::string& record) { std::istringstream(record) >> machine >> process; }

    [[nodiscard]] bool has_ended() const {
        return machine == machine_name() && kill(process, 0) != 0 && errno == ESRCH;
    }
    [[nodiscard]] std::string description() const {
        if (machine.empty()) return {};
        return format(" (process %d on %s)", process, machine.substr(0, machine.find('/')).c_str());
    }

    std::string machine;
    pid_t process = 0;
};

}  // namespace

Lease::~Lease() {
    renewer_ = {};
    if (!owner_.empty() && !is_lost()) unlink(path_.c_str());
}

std::string Lease::take(std::chrono::milliseconds patience) {
    const Clock::time_point deadline = Clock::now() + patience;
    std::optional<std::string> first_seen;
    for (;; std::this_thread::sleep_for(std::chrono::milliseconds(50))) {
        Descriptor file(path_, O_RDWR | O_CREAT);
        if (file < 0 && (errno == ENOSPC || errno == EDQUOT)) return {};
        const bool late = Clock::now() >= deadline;
        if (file < 0 && (late || errno == EACCES || errno == EROFS)) return std::strerror(errno);
        if (file < 0) continue;

        const bool locked_out = flock(file, LOCK_EX | LOCK_NB) != 0 && errno == EWOULDBLOCK;
        const std::string seen = text_of(file);
        if (!first_seen) first_seen = seen;
        const bool vacant = seen.empty() || Owner(seen).has_ended() || (late && seen == first_seen);
        if (!locked_out && vacant && is_still_at(file, path_)) {
            file_ = std::move(file);
            break;
        }
        if (late) return "another run is using it" + Owner(seen).description();
    }
    owner_ = format("%s %d %lld ", machine_name().c_str(), getpid(),
                    static_cast<long long>(Clock::now().time_since_epoch().count()));
    if (renew()) {
        keep_renewing();
    } else {
        unlink(path_.c_str());
        owner_.clear();
        file_ = {};
    }
    return {};
}

/// Opened anew, since only that makes NFS ask the server.
std::string Lease::record() const { return text_of(Descriptor(path_, O_RDONLY)); }

bool Lease::is_lost() const {
    const std::string now = record();
    return !owner_.empty() && now.size() == record_size && !now.starts_with(owner_);
}

bool Lease::renew() {
    std::string text = owner_ + std::to_string(++renewals_);
    text.resize(record_size - 1, ' ');
    text += '\n';
    return pwrite(file_, text.data(), text.size(), 0) == std::ssize(text) &&
           (fsync(file_) == 0 || errno == EINVAL);
}

void Lease::keep_renewing() {
    const auto loop = [this](const std::stop_token& stop) {
        std::mutex mutex;
        std::unique_lock lock(mutex);
        std::condition_variable_any pause;
        const auto stopped = [&] { return stop.stop_requested(); };
        try {
            while (!pause.wait_for(lock, stop, std::chrono::seconds(1), stopped) && !is_lost())
                (void)renew();  // the next one may succeed
        } catch (const std::bad_alloc&) {
            // The solve is about to end for the same reason.
        }
    };
    try {
        renewer_ = std::jthread(loop);
    } catch (const std::system_error&) {
        // Without a thread the lock is left, and the check before each checkpoint.
    }
}

}  // namespace talweg::internal
