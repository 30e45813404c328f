#include "checkpoint/part_file.hpp"

#include <unistd.h>

#include <algorithm>
#include <bit>
#include <cerrno>
#include <cstring>
#include <utility>

#include "petsc/errors.hpp"
#include "system/platform.hpp"

namespace talweg::internal {

namespace {

// Numbers pass through the viewer as bytes: PETSc would take six times as long to make them
// big-endian as to write them.
static_assert(std::endian::native == std::endian::little, "checkpoints are little-endian");

constexpr std::size_t longest_block = 1 << 26;  ///< entries, whose bytes fit a PetscInt

}  // namespace

/// PETSc's messages leave out the cause that the system gave.
template <class Action>
void PartFile::attempt(Action action) {
    if (!fault_.empty()) return;
    errno = 0;
    try {
        action();
    } catch (const Error&) {
        // A write that was cut short sets no errno, but the next one does.
        if (errno == 0 && write(descriptor(), "", 1) == 1) errno = EIO;
        const char* cause = std::strerror(errno);
        fault_ = path_.substr(path_.rfind('/') + 1) + ": " + cause;
    }
}

PartFile::PartFile(std::string path) : path_(std::move(path)) {
    attempt([&] {
        check(PetscViewerCreate(PETSC_COMM_SELF, viewer_.out()));
        // Flags that are meant for the program's own viewers must not reach this one.
        check(PetscViewerSetOptionsPrefix(viewer_, "talweg_checkpoint_"));
        check(PetscViewerSetType(viewer_, PETSCVIEWERBINARY));
        check(PetscViewerBinarySetSkipInfo(viewer_, PETSC_TRUE));
        check(PetscViewerFileSetMode(viewer_, FILE_MODE_WRITE));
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
        reserve_blocks(descriptor(), entries.size_bytes());
        errno = 0;
        for (std::size_t first = 0; first < entries.size(); first += longest_block) {
            const auto block =
                entries.subspan(first, std::min(longest_block, entries.size() - first));
            check(PetscViewerBinaryWrite(viewer_, block.data(),
                                         static_cast<PetscInt>(block.size_bytes()), PETSC_CHAR));
        }
    });
}

void PartFile::finish_writing() {
    attempt([&] {
        // A network file system reports a full disk at `close`, whose result PETSc may drop.
        if (close(dup(descriptor())) != 0) check(PETSC_ERR_FILE_WRITE);
        viewer_ = {};
    });
}

}  // namespace talweg::internal
