#pragma once

namespace talweg::internal {

/// A rank that fails alone leaves the others waiting in a collective call, and no message of its
/// own can reach them there. Only its end does: the launcher then ends the job.
///
/// While a LastResort lives, a rank that runs out of memory, or calls `arm`, prints the cause and
/// exits with 1 unless the ranks meet again in time. They may nest.
class LastResort {
public:
    static constexpr unsigned patience_seconds = 20;

    /// It does nothing for a rank that has no peers.
    LastResort(int rank, int ranks);
    LastResort(const LastResort&) = delete;
    LastResort& operator=(const LastResort&) = delete;
    ~LastResort();

    /// Takes no memory. A second call changes the text, and not the deadline.
    static void arm(const char* cause) noexcept;
    /// Says that the ranks have met.
    static void disarm() noexcept;

private:
    bool active_;
};

}  // namespace talweg::internal
