#include "petsc/last_resort.hpp"

#include <unistd.h>

#include <array>
#include <atomic>
#include <csignal>
#include <cstdio>
#include <cstring>
#include <new>

#include "petsc/errors.hpp"

namespace talweg::internal {

namespace {

int depth = 0;
int own_rank = 0;
bool hears_of_new = false;
std::atomic<bool> armed = false;
std::array<char, 1024> last_words;
struct sigaction earlier_action;
unsigned earlier_alarm = 0;

void give_up(int /*signal*/) {
    [[maybe_unused]] const ssize_t written =
        write(STDERR_FILENO, last_words.data(), std::strlen(last_words.data()));
    _exit(1);
}

/// The destructors between a failure and its handler may already wait for other ranks.
void on_failed_new() {
    LastResort::arm(out_of_memory_text);
    throw std::bad_alloc();
}

}  // namespace

LastResort::LastResort(int rank, int ranks) : active_(ranks > 1) {
    if (!active_ || depth++ > 0) return;
    own_rank = rank;
    hears_of_new = !std::get_new_handler();
    if (hears_of_new) std::set_new_handler(on_failed_new);
}

LastResort::~LastResort() {
    if (!active_ || --depth > 0) return;
    if (hears_of_new) std::set_new_handler(nullptr);
    disarm();
}

void LastResort::arm(const char* cause) noexcept {
    if (depth == 0) return;
    std::snprintf(last_words.data(), last_words.size(),
                  "error: rank %d ends the job, since the others wait for it in vain: %.900s\n",
                  own_rank, cause);
    if (armed.exchange(true)) return;
    struct sigaction action {};
    action.sa_handler = give_up;
    sigemptyset(&action.sa_mask);
    earlier_alarm = alarm(patience_seconds);
    sigaction(SIGALRM, &action, &earlier_action);
}

void LastResort::disarm() noexcept {
    if (!armed || !armed.exchange(false)) return;
    sigaction(SIGALRM, &earlier_action, nullptr);
    alarm(earlier_alarm);
}

}  // namespace talweg::internal
