#pragma once

#include <cstdint>
#include <functional>
#include <span>
#include <string>
#include <vector>

// On a network file system a read may fail once and then succeed. These functions try again for
// some seconds, and return the cause of the last failure, or nothing.

namespace talweg::internal {

/// `attempt` returns its fault, or nothing.
[[nodiscard]] std::string patiently(const std::function<std::string()>& attempt);

[[nodiscard]] std::string list_folder(const std::string& path, std::vector<std::string>& names);
/// Of a regular file. It is opened, so that no cache answers.
[[nodiscard]] std::string read_size(const std::string& path, std::int64_t& bytes);
/// A file that ends too early is a fault too.
[[nodiscard]] std::string read_bytes(const std::string& path, std::int64_t offset,
                                     std::span<std::byte> bytes);

}  // namespace talweg::internal
