#include "driver/whole_file.hpp"

#include <fcntl.h>
#include <unistd.h>

#include <cerrno>
#include <cstring>
#include <filesystem>
#include <fstream>

namespace talweg::internal {

namespace {

namespace fs = std::filesystem;

std::string cannot_write(const std::string& path, const std::string& reason) {
    return "cannot write " + path + ": " + reason;
}

/// A device or a pipe, such as /dev/stdout, must be written to and never replaced.
bool is_stream(const std::string& path) {
    std::error_code ignored;
    return fs::is_other(path, ignored);
}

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
    const int file = open(temporary.c_str(), O_WRONLY);
    const bool synced = file >= 0 && fsync(file) == 0;
    const bool closed = file >= 0 && close(file) == 0;
    const bool done =
        synced && closed && std::rename(temporary.c_str(), target_of(path).c_str()) == 0;
    return done ? "" : std::strerror(errno);
}

}  // namespace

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
        std::ofstream file;
        if (team.rank() == 0) file.open(temporary);
        write(file);
        if (team.rank() != 0) return {};
        file.close();
        return file ? "" : std::strerror(errno);
    });
}

}  // namespace talweg::internal
