#pragma once

#include <fcntl.h>
#include <unistd.h>

#include <string>
#include <utility>

namespace talweg::internal {

/// An open file. It is negative where the opening failed, and errno says why.
class Descriptor {
public:
    Descriptor() = default;
    Descriptor(const std::string& path, int flags)
        : file_(open(path.c_str(), flags | O_CLOEXEC, 0666)) {}
    Descriptor(Descriptor&& other) noexcept : file_(std::exchange(other.file_, -1)) {}
    Descriptor& operator=(Descriptor&& other) noexcept {
        std::swap(file_, other.file_);
        return *this;
    }
    ~Descriptor() {
        if (file_ >= 0) close(file_);
    }

    operator int() const { return file_; }

private:
    int file_ = -1;
};

}  // namespace talweg::internal
