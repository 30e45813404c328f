#pragma once

#include <chrono>
#include <string>
#include <thread>

#include "system/descriptor.hpp"

namespace talweg::internal {

/// One process's claim on a folder, by a file that names it and that it rewrites every second.
///
/// A lock on that file settles the matter where locks reach across machines. Lustre's may not, so
/// an owner who cannot be seen to be dead counts as alive while the file keeps changing.
class Lease {
public:
    explicit Lease(std::string path) : path_(std::move(path)) {}
    Lease(const Lease&) = delete;
    Lease& operator=(const Lease&) = delete;
    ~Lease();

    /// Returns the fault, or nothing. On a full disk it holds nothing, and that is no fault.
    [[nodiscard]] std::string take(std::chrono::milliseconds patience);
    /// What the file starts with; empty unless it was taken.
    [[nodiscard]] const std::string& owner() const { return owner_; }
    /// Whether another process has taken over, as it may while this one is suspended.
    [[nodiscard]] bool is_lost() const;

    /// The file's text, as this process sees it; empty if it cannot.
    [[nodiscard]] std::string record() const;

private:
    [[nodiscard]] bool renew();
    void keep_renewing();

    std::string path_, owner_;
    Descriptor file_;
    long renewals_ = 0;
    std::jthread renewer_;
};

}  // namespace talweg::internal
