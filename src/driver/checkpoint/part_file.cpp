#include "driver/checkpoint/part_file.hpp"

#include <fcntl.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <cstring>
#include <utility>

#include "petsc/errors.hpp"

namespace talweg::internal {

namespace {

constexpr std::size_t block_size = 8192;  // stays in the cache while PETSc swaps its bytes

}  // namespace

/// PETSc's messages leave out the cause that the system gave.
template <class Action>
void PartFile::attempt(Action action) {
    if (!fault_.empty()) return;
    errno = 0;
    try {
        action();
    } catch (const Error&) {
        const char* guess =
            mode_ == FILE_MODE_READ ? "missing or truncated" : std::strerror(ENOSPC);
        const char* cause = errno != 0 ? std::strerror(errno) : guess;
        fault_ = path_.substr(path_.rfind('/') + 1) + ": " + cause;
    }
}

PartFile::PartFile(std::string path, PetscFileMode mode) : path_(std::move(path)), mode_(mode) {
    attempt([&] {
        check(PetscViewerCreate(PETSC_COMM_SELF, viewer_.out()));
        // Flags that are meant for the program's own viewers must not reach this one.
        check(PetscViewerSetOptionsPrefix(viewer_, "talweg_checkpoint_"));
        check(PetscViewerSetType(viewer_, PETSCVIEWERBINARY));
        check(PetscViewerBinarySetSkipInfo(viewer_, PETSC_TRUE));
        check(PetscViewerFileSetMode(viewer_, mode));
        check(PetscViewerFileSetName(viewer_, path_.c_str()));
        check(PetscViewerSetUp(viewer_));
    });
}

int PartFile::descriptor() const {
    int file = -1;
    check(PetscViewerBinaryGetDescriptor(viewer_, &file));
    return file;
}

void PartFile::append(std::span<const PetscReal> entries) {
    attempt([&] {
        for (std::size_t first = 0; first < entries.size(); first += block_size) {
            // A copy, because PETSc swaps bytes in place, and leaves them so if the write fails.
            const auto block = entries.subspan(first, std::min(block_size, entries.size() - first));
            block_.assign(block.begin(), block.end());
            check(PetscViewerBinaryWrite(viewer_, block_.data(),
                                         static_cast<PetscInt>(block_.size()), PETSC_REAL));
        }
    });
}

void PartFile::finish_writing() {
    attempt([&] {
#ifdef SYNC_FILE_RANGE_WRITE
        sync_file_range(descriptor(), 0, 0, SYNC_FILE_RANGE_WRITE);  // only a hint
#endif
        // A network file system reports a full disk at `close`, whose result PETSc may drop.
        if (close(dup(descriptor())) != 0) check(PETSC_ERR_FILE_WRITE);
        viewer_ = {};
    });
}

void PartFile::read(std::int64_t offset, std::span<PetscReal> entries) {
    attempt([&] {
        off_t reached = 0;
        check(PetscBinarySeek(descriptor(), static_cast<off_t>(offset * sizeof(PetscReal)),
                              PETSC_BINARY_SEEK_SET, &reached));
        check(PetscViewerBinaryRead(viewer_, entries.data(), static_cast<PetscInt>(entries.size()),
                                    nullptr, PETSC_REAL));
    });
}

}  // namespace talweg::internal
