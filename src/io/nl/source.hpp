#pragma once

#include <cstddef>
#include <memory>
#include <string>
#include <string_view>

#include "io/nl/model.hpp"

namespace talweg::internal {

/// The contents of a .nl file, in the form in which the AMPL Solver Library can read them.
class NlSource {
public:
    /// `bytes` must outlive the source. `path` is for messages.
    NlSource(std::string_view bytes, std::string path);
    NlSource(const NlSource&) = delete;
    NlSource& operator=(const NlSource&) = delete;
    ~NlSource();

    /// Reads and evaluates the model in a child process, since the library exits or crashes on a
    /// bad file. Throws FileError with the line that it had reached.
    void try_out() const;
    /// Safe once try_out has passed, on this rank or another.
    [[nodiscard]] std::shared_ptr<NlModel> load() const;

private:
    [[nodiscard]] std::shared_ptr<NlModel> load(std::size_t& position) const;
    [[nodiscard]] std::string cause_of(std::string said, int signal) const;

    std::string path_;
    std::string_view body_;
    std::string header_path_;
};

}  // namespace talweg::internal
