#pragma once

#include <algorithm>
#include <cstddef>
#include <span>

#include "petsc/errors.hpp"

namespace talweg::internal {

/// Messages of any length between two ranks, where MPI's own counts and offsets end at 2^31.
class Channel {
public:
    /// Collective. It sends in pieces of `longest` bytes.
    explicit Channel(MPI_Comm comm, std::size_t longest = 1 << 30) : longest_(longest) {
        check(PetscCommDuplicate(comm, &comm_, &tag_));
    }
    Channel(const Channel&) = delete;
    Channel& operator=(const Channel&) = delete;
    ~Channel() { check_quietly(PetscCommDestroy(&comm_)); }

    /// It waits for the receiver, whom many senders could otherwise flood.
    void send(std::span<const std::byte> bytes, int to) const {
        for (std::size_t at = 0; at < bytes.size(); at += longest_)
            check_mpi(
                MPI_Ssend(&bytes[at], piece_of(bytes.size() - at), MPI_BYTE, to, tag_, comm_));
    }
    void receive(std::span<std::byte> bytes, int from) const {
        for (std::size_t at = 0; at < bytes.size(); at += longest_) {
            check_mpi(MPI_Recv(&bytes[at], piece_of(bytes.size() - at), MPI_BYTE, from, tag_, comm_,
                               MPI_STATUS_IGNORE));
        }
    }

private:
    [[nodiscard]] int piece_of(std::size_t rest) const {
        return static_cast<int>(std::min(rest, longest_));
    }

    MPI_Comm comm_ = MPI_COMM_NULL;
    std::size_t longest_;
    PetscMPIInt tag_ = 0;
};

}  // namespace talweg::internal
