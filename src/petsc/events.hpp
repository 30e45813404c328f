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

}  // namespace talweg::internal
