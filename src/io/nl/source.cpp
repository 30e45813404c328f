#include "io/nl/source.hpp"

#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <csignal>
#include <cstdlib>
#include <cstring>
#include <filesystem>

#include "io/nl/child_process.hpp"
#include "io/text.hpp"
#include "system/platform.hpp"

namespace talweg::internal {

namespace {

constexpr std::size_t header_lines = 10;

/// Hands out one line at a time, so that the position tells where the reader is.
class Cursor final : public StreamSource {
public:
    Cursor(std::string_view text, std::size_t& position) : text_(text), position_(position) {}

    std::size_t read(char* buffer, std::size_t size) override {
        const std::string_view rest = text_.substr(position_, size);
        const std::size_t count = rest.copy(buffer, std::min(rest.find('\n'), size - 1) + 1);
        position_ += count;
        return count;
    }
    FILE* open() {
        FILE* stream = open_stream(*this);
        if (!stream) throw std::bad_alloc();
        return stream;
    }

private:
    std::string_view text_;
    std::size_t& position_;
};

std::string write_temporary(std::string_view text, const std::string& path) {
    std::error_code ignored;
    const std::filesystem::path folder = std::filesystem::temp_directory_path(ignored);
    std::string name = ((folder.empty() ? "/tmp" : folder) / "talweg-XXXXXX.nl").string();
    const int file = mkstemps(name.data(), 3);
    const bool written = file >= 0 && write(file, text.data(), text.size()) == std::ssize(text);
    const std::string reason = std::strerror(errno);
    if (file >= 0 && close(file) == 0 && written) return name;
    if (file >= 0) std::filesystem::remove(name, ignored);
    throw Error("cannot read " + path + ": the temporary file " + name + " failed: " + reason);
}

void exercise(NlModel& model) {
    try {
        model.hessian(1, std::vector<double>(model.rows.size(), 1));
        model.gradient();
        model.jacobian();
    } catch (const PointRejected&) {
        // A start outside the functions' domain is no fault of the file.
    }
}

}  // namespace

NlSource::NlSource(std::string_view bytes, std::string path) : path_(std::move(path)) {
    Lines lines(bytes, path_);
    if (!lines.next()) lines.fail("the file is empty");
    if (lines.line().find_first_of("gGbBhHzZ") != 0) {
        lines.fail("a .nl file starts with g or b, not with " + in_quotes(lines.line()));
    }
    while (lines.number() < header_lines) {
        if (!lines.next()) lines.fail("the file ends within its header: it is truncated");
    }
    body_ = bytes.substr(bytes.size() - lines.bytes_left());
    header_path_ = write_temporary(bytes.substr(0, bytes.size() - body_.size()), path_);
}

NlSource::~NlSource() {
    std::error_code ignored;
    std::filesystem::remove(header_path_, ignored);
}

std::shared_ptr<NlModel> NlSource::load(std::size_t& position) const {
    Cursor cursor(body_, position);
    return std::make_shared<NlModel>(
        header_path_, [&] { return cursor.open(); }, body_.size());
}

std::shared_ptr<NlModel> NlSource::load() const {
    std::size_t position = 0;
    return load(position);
}

std::string NlSource::cause_of(std::string said, int signal) const {
    if (signal == SIGXCPU) return "the AMPL Solver Library does not come to an end with this file";
    if (signal != 0)
        return "the file is truncated or corrupt: the AMPL Solver Library crashes on it";
    const std::string name = std::filesystem::path(path_).filename();
    for (std::size_t at = said.find(header_path_); at != std::string::npos;
         at = said.find(header_path_, at + name.size())) {
        said.replace(at, header_path_.size(), name);
    }
    std::ranges::replace_if(
        said, [](unsigned char c) { return c < ' '; }, ' ');
    return trimmed(said).empty() ? "the file is corrupt" : std::string(trimmed(said));
}

void NlSource::try_out() const {
    constexpr std::size_t bytes_a_second = 10'000;  // far slower than any sound file is read
    const ChildOutcome outcome =
        run_in_child([&](std::size_t& position) { exercise(*load(position)); },
                     60 + body_.size() / bytes_a_second);
    if (outcome.finished) return;
    const std::string cause = cause_of(outcome.output, outcome.signal);
    std::size_t line = header_lines + std::ranges::count(body_.substr(0, outcome.progress), '\n');
    if (outcome.progress == 0) {
        // Within the header, only the library's message can tell.
        const std::size_t mark = cause.find("line ");
        line = mark == std::string::npos ? 2 : std::strtoul(&cause[mark + 5], nullptr, 10);
    }
    throw FileError(path_, line, cause);
}

}  // namespace talweg::internal
