#include "petsc/events.hpp"

#include <array>

#include "petsc/errors.hpp"

namespace talweg::internal {

namespace {

constexpr std::array event_names{"TalwegSolve",     "TalwegStep",        "TalwegEvaluate",
                                 "TalwegKktTest",   "TalwegNewtonSetUp", "TalwegNewtonSolve",
                                 "TalwegCheckpoint"};
std::array<PetscLogEvent, event_names.size()> event_ids;
bool registered = false;
PetscInt64 state_solves = 0;

PetscErrorCode forget_events() {
    registered = false;
    return PetscErrorCode{};
}

/// All at once, so that ranks that run different solves still number the events alike.
PetscLogEvent id_of(Event event) {
    if (!registered) {
        PetscClassId talweg_class = 0;
        check(PetscClassIdRegister("Talweg", &talweg_class));
        for (std::size_t i = 0; i < event_names.size(); ++i) {
            check(PetscLogEventRegister(event_names[i], talweg_class, &event_ids[i]));
        }
        check(PetscRegisterFinalize(forget_events));
        registered = true;
    }
    return event_ids[static_cast<std::size_t>(event)];
}

}  // namespace

Timed::Timed(Event event) : id_(id_of(event)) {
    check(PetscLogEventBegin(id_, nullptr, nullptr, nullptr, nullptr));
}

Timed::~Timed() { check_quietly(PetscLogEventEnd(id_, nullptr, nullptr, nullptr, nullptr)); }

void count_state_solves(PetscInt count) { state_solves += count; }

PetscInt64 state_solves_so_far() { return state_solves; }

}  // namespace talweg::internal
