#include "io/nl/child_process.hpp"

#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#include <array>
#include <cerrno>
#include <csignal>
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <memory>
#include <talweg/error.hpp>

namespace talweg::internal {

namespace {

/// Memory that both processes see.
struct Shared {
    bool finished;
    std::size_t progress;
};

[[noreturn]] void cannot_start(int error) {
    throw Error(std::string("cannot start the process that checks a .nl file: ") +
                std::strerror(error));
}

/// The parent's handlers would report the child's end to MPI, or finalize it.
void detach_from_parent(int output, std::size_t cpu_seconds) {
    for (const int signal : {SIGSEGV, SIGBUS, SIGFPE, SIGILL, SIGABRT, SIGXCPU, SIGTERM}) {
        std::signal(signal, SIG_DFL);
    }
    std::atexit([] { _exit(1); });
    dup2(output, STDOUT_FILENO);
    dup2(output, STDERR_FILENO);
    const rlimit no_core{0, 0};
    const rlimit cpu{cpu_seconds, cpu_seconds + 1};
    setrlimit(RLIMIT_CORE, &no_core);
    setrlimit(RLIMIT_CPU, &cpu);
}

std::string read_to_end(int file) {
    constexpr std::size_t kept_bytes = 400;
    std::string text;
    std::array<char, 4096> chunk{};
    for (;;) {
        const ssize_t count = read(file, chunk.data(), chunk.size());
        if (count < 0 && errno == EINTR) continue;
        if (count <= 0) return text;
        text.append(chunk.data(), std::min<std::size_t>(count, kept_bytes - text.size()));
    }
}

}  // namespace

ChildOutcome run_in_child(const std::function<void(std::size_t&)>& work, std::size_t cpu_seconds) {
    void* page =
        mmap(nullptr, sizeof(Shared), PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    if (page == MAP_FAILED) cannot_start(errno);
    const std::unique_ptr<Shared, void (*)(Shared*)> shared(
        new (page) Shared{}, [](Shared* mapped) { munmap(mapped, sizeof(Shared)); });
    std::array<int, 2> ends{};
    if (pipe(ends.data()) != 0) cannot_start(errno);
    const auto [from_child, to_parent] = ends;

    std::fflush(nullptr);
    const pid_t child = fork();
    if (child == 0) {
        detach_from_parent(to_parent, cpu_seconds);
        try {
            work(shared->progress);
            shared->finished = true;
        } catch (const std::exception& error) {
            std::fputs(error.what(), stderr);
        }
        _exit(0);
    }
    const int fork_error = errno;
    close(to_parent);
    std::string output = read_to_end(from_child);
    close(from_child);
    if (child < 0) cannot_start(fork_error);

    int status = 0;
    while (waitpid(child, &status, 0) < 0 && errno == EINTR) continue;
    return {.finished = shared->finished,
            .progress = shared->progress,
            .signal = WIFSIGNALED(status) ? WTERMSIG(status) : 0,
            .output = std::move(output)};
}

}  // namespace talweg::internal
