#include "checkpoint/part_file.hpp"

#include <fcntl.h>
#include <unistd.h>

#include <algorithm>
#include <bit>
#include <cerrno>
#include <cstring>
#include <utility>

#include "petsc/errors.hpp"

namespace talweg::internal {

namespace {

// Numbers pass through the viewer as bytes: PETSc would take six times as long to make them
// big-endian as to write them.
static_assert(std::endian::native == std::endian::little, "checkpoints are little-endian");

/// Calls transfer(bytes, count) with counts that fit a PetscInt.
template <class Entry, class Transfer>
void in_blocks(std::span<Entry> entries, Transfer transfer) {
    constexpr std::size_t longest = 1 << 26;
    for (std::size_t first = 0; first < entries.size(); first += longest) {
        const auto block = entries.subspan(first, std::min(longest, entries.size() - first));
        check(transfer(block.data(), static_cast<PetscInt>(block.size_bytes())));
    }
}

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
#ifdef FALLOC_FL_KEEP_SIZE
        // Only a hint: blocks that are reserved at once are quicker to fill.
        fallocate(descriptor(), FALLOC_FL_KEEP_SIZE, lseek(descriptor(), 0, SEEK_CUR),
                  static_cast<off_t>(entries.size_bytes()));
        errno = 0;
#endif
        in_blocks(entries, [&](const void* bytes, PetscInt count) {
            return PetscViewerBinaryWrite(viewer_, bytes, count, PETSC_CHAR);
        });
    });
}

void PartFile::finish_writing() {
    attempt([&] {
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
        in_blocks(entries, [&](void* bytes, PetscInt count) {
            return PetscViewerBinaryRead(viewer_, bytes, count, nullptr, PETSC_CHAR);
        });
    });
}

}  // namespace talweg::internal
