#pragma once

#include <functional>
#include <string>
#include <utility>

#include "petsc/team.hpp"

namespace talweg::internal {

/// Where the ranks gather after an exception, which may have reached only some of them. It has a
/// communicator of its own, since the others may be anywhere in their collective calls.
class MeetingPoint {
public:
    explicit MeetingPoint(const Team& team);
    MeetingPoint(const MeetingPoint&) = delete;
    MeetingPoint& operator=(const MeetingPoint&) = delete;
    ~MeetingPoint();

    /// Returns the lowest rank's cause, once all ranks have come with one. If they are long in
    /// coming it calls `while_alone`, and in the end the LastResort ends the job.
    std::string meet(const std::string& cause, const std::function<void()>& while_alone);
    /// Whether they have met since the last call. What was in use then may be half made.
    bool was_needed() { return std::exchange(needed_, false); }

private:
    void align_tags();

    const Team& team_;
    MPI_Comm comm_ = MPI_COMM_NULL;
    bool needed_ = false;
};

}  // namespace talweg::internal
