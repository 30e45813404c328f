#include "system/whole_file.hpp"

#include <cerrno>
#include <cstring>
#include <filesystem>
#include <fstream>
#include <iostream>

#include "system/descriptor.hpp"

namespace talweg::internal {

namespace {

namespace fs = std::filesystem;

/// Where a symbolic link leads, so that the link itself stays.
std::string target_of(const std::string& path) {
    std::error_code failed;
    const fs::path target = fs::canonical(path, failed);
    return failed ? path : target.string();
}

std::string temporary_for(const std::string& path) {
    return is_stream(path) ? path : target_of(path) + ".part" + std::to_string(getpid());
}

std::string probe(const std::string& path) {
    std::error_code ignored;
    if (fs::is_directory(path, ignored)) return cannot_write(path, "it is a folder");
    if (is_stream(path)) return {};
    const std::string temporary = temporary_for(path);
    if (!std::ofstream(temporary)) return cannot_write(path, std::strerror(errno));
    fs::remove(temporary, ignored);
    return {};
}

std::string publish(const std::string& temporary, const std::string& path) {
    if (temporary == path) return {};
    std::string fault = sync_to_disk(temporary);
    if (fault.empty() && std::rename(temporary.c_str(), target_of(path).c_str()) != 0) {
        fault = std::strerror(errno);
    }
    return fault;
}

}  // namespace

std::string cannot_write(const std::string& path, const std::string& reason) {
    return "cannot write " + path + ": " + reason;
}

bool is_of_lost_output(const std::string& warning) { return warning.starts_with("cannot write "); }

std::string sync_to_disk(const std::string& path) {
    const Descriptor file(path, O_RDONLY);
    if (file < 0) return std::strerror(errno);
    const int failure = fsync(file) == 0 ? 0 : errno;
    // Some file systems cannot sync, folders above all.
    return failure == 0 || failure == EINVAL ? "" : std::strerror(failure);
}

bool is_stream(const std::string& path) {
    std::error_code ignored;
    // These lead to a regular file where the shell has redirected them.
    return path == "/dev/stdout" || path == "/dev/stderr" || path.starts_with("/dev/fd/") ||
           fs::is_other(path, ignored);
}

void require_writable(const std::string& path, const Team& team) {
    if (!path.empty()) team.require(team.rank() == 0 ? probe(path) : "");
}

void write_whole(const std::string& path, const Team& team,
                 const std::function<std::string(const std::string&)>& write) {
    const bool root = team.rank() == 0;
    const std::string temporary = team.first_text(root ? temporary_for(path) : "");
    std::string fault = team.first_text(write(temporary));
    if (fault.empty()) fault = team.first_text(root ? publish(temporary, path) : "");
    if (fault.empty()) return;
    std::error_code ignored;
    if (root && temporary != path) fs::remove(temporary, ignored);
    throw Error(cannot_write(path, fault));
}

void write_whole_text(const std::string& path, const Team& team,
                      const std::function<void(std::ostream&)>& write) {
    write_whole(path, team, [&](const std::string& temporary) -> std::string {
        // Opened anew, a redirected stdout would have two positions that overwrite each other.
        if (team.rank() == 0 && path == "/dev/stdout") {
            write(std::cout);
            return std::cout.flush() ? "" : std::strerror(errno);
        }
        std::ofstream file;
        if (team.rank() == 0) file.open(temporary, is_stream(path) ? std::ios::app : std::ios::out);
        write(file);
        if (team.rank() != 0) return {};
        file.close();
        return file ? "" : std::strerror(errno);
    });
}

}  // namespace talweg::internal
