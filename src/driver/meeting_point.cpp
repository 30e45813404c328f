#include "driver/meeting_point.hpp"

#include <chrono>
#include <thread>

#include "petsc/errors.hpp"
#include "petsc/last_resort.hpp"

namespace talweg::internal {

MeetingPoint::MeetingPoint(const Team& team) : team_(team) {
    if (team.size() > 1) check_mpi(MPI_Comm_dup(team.comm(), &comm_));
}

MeetingPoint::~MeetingPoint() {
    if (comm_ == MPI_COMM_NULL || PetscFinalizeCalled) return;
    if (MPI_Comm_free(&comm_) != MPI_SUCCESS) check_quietly(PETSC_ERR_MPI);
}

std::string MeetingPoint::meet(const std::string& cause, const std::function<void()>& while_alone) {
    needed_ = true;
    if (team_.size() == 1) return cause;
    constexpr int long_wait = 2000;  // milliseconds
    LastResort::arm(cause.c_str());
    MPI_Request barrier = MPI_REQUEST_NULL;
    check_mpi(MPI_Ibarrier(comm_, &barrier));
    for (int arrived = 0, waited = 0; !arrived; ++waited) {
        if (waited == long_wait) while_alone();
        std::this_thread::sleep_for(std::chrono::milliseconds(1));
        check_mpi(MPI_Test(&barrier, &arrived, MPI_STATUS_IGNORE));
    }
    LastResort::disarm();
    align_tags();
    return Team(comm_).first_text(cause);
}

/// Each new PETSc object takes the next lower tag, and some ranks got further than others.
void MeetingPoint::align_tags() {
    PetscMPIInt own = 0, lowest = 0;
    check(PetscCommGetNewTag(team_.comm(), &own));
    check_mpi(MPI_Allreduce(&own, &lowest, 1, MPI_INT, MPI_MIN, comm_));
    while (own != lowest) check(PetscCommGetNewTag(team_.comm(), &own));
}

}  // namespace talweg::internal
