#include "system/signals.hpp"

#include <array>
#include <csignal>

#include "petsc/team.hpp"

namespace talweg::internal {

namespace {

constexpr std::array caught{SIGTERM, SIGUSR1};
std::array<struct sigaction, caught.size()> earlier_actions;
int depth = 0;

void raise_flag(int /*signal*/) { Team::set_signalled(true); }

}  // namespace

// sigaction fails only for a signal that cannot be caught.

SignalCatcher::SignalCatcher() {
    if (depth++ > 0) return;
    struct sigaction action {};
    action.sa_handler = raise_flag;
    action.sa_flags = SA_RESTART;  // so that the program's reads and writes do not fail
    sigemptyset(&action.sa_mask);
    for (std::size_t i = 0; i < caught.size(); ++i) {
        sigaction(caught[i], &action, &earlier_actions[i]);
    }
}

SignalCatcher::~SignalCatcher() {
    if (--depth > 0) return;
    for (std::size_t i = 0; i < caught.size(); ++i) {
        sigaction(caught[i], &earlier_actions[i], nullptr);
    }
    if (answered_) Team::set_signalled(false);
}

}  // namespace talweg::internal
