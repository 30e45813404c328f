#include "system/patient_reading.hpp"

#include <sys/stat.h>

#include <cerrno>
#include <chrono>
#include <cstring>
#include <filesystem>
#include <thread>

#include "system/descriptor.hpp"

namespace talweg::internal {

std::string patiently(const std::function<std::string()>& attempt) {
    std::string fault = attempt();
    for (const int milliseconds : {10, 50, 200, 800, 2000}) {
        if (fault.empty()) break;
        std::this_thread::sleep_for(std::chrono::milliseconds(milliseconds));
        fault = attempt();
    }
    return fault;
}

std::string list_folder(const std::string& path, std::vector<std::string>& names) {
    namespace fs = std::filesystem;
    return patiently([&] {
        names.clear();
        std::error_code failure;
        for (fs::directory_iterator entry(path, failure); !failure && entry != fs::end(entry);
             entry.increment(failure)) {
            names.push_back(entry->path().filename());
        }
        return failure ? failure.message() : "";
    });
}

std::string read_size(const std::string& path, std::int64_t& bytes) {
    return patiently([&]() -> std::string {
        const Descriptor file(path, O_RDONLY | O_NONBLOCK);
        struct stat status {};
        if (file < 0 || fstat(file, &status) != 0) return std::strerror(errno);
        bytes = status.st_size;
        return S_ISREG(status.st_mode) ? "" : "it is not a regular file";
    });
}

std::string read_bytes(const std::string& path, std::int64_t offset, std::span<std::byte> bytes) {
    constexpr std::size_t longest = 1 << 30;
    return patiently([&]() -> std::string {
        const Descriptor file(path, O_RDONLY);
        if (file < 0 || lseek(file, offset, SEEK_SET) < 0) return std::strerror(errno);
        for (std::span<std::byte> rest = bytes; !rest.empty();) {
            const ssize_t count = read(file, rest.data(), std::min(rest.size(), longest));
            if (count == 0) return "it ends too early";
            if (count < 0 && errno != EINTR) return std::strerror(errno);
            if (count > 0) rest = rest.subspan(count);
        }
        return {};
    });
}

}  // namespace talweg::internal
