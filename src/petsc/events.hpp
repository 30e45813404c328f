#pragma once

#include <petscsys.h>

namespace talweg::internal {

enum class Event { solve, step, evaluate, kkt_test, newton_setup, newton_solve, checkpoint };

/// Times its scope as one of Talweg's events in `-log_view`.
class Timed {
public:
    explicit Timed(Event event);
    Timed(const Timed&) = delete;
    Timed& operator=(const Timed&) = delete;
    ~Timed();

private:
    PetscLogEvent id_;
};

/// Like PETSc's own counts, this one is the process's: it hears of solves inside callbacks too.
void count_state_solves(PetscInt count);
PetscInt64 state_solves_so_far();

}  // namespace talweg::internal
