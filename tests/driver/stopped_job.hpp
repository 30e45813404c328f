#pragma once

#include <filesystem>
#include <fstream>
#include <map>

#include "support/job.hpp"

namespace testing {

namespace fs = std::filesystem;
using talweg::Method;
using talweg::Options;

inline void overwrite(const std::string& path, const std::string& text) {
    std::ofstream(path, std::ios::binary) << text;
}

/// A job that was stopped with the checkpoints of iterations 2 and 3.
struct StoppedJob {
    StoppedJob() {
        job.options.checkpoint = path;
        job.options.checkpoint_every = 1;
        BOOST_REQUIRE(job.run_to(3).resumable);
    }

    /// The error of another job in the same folder, which must stay as it is.
    [[nodiscard]] std::string refusal(Options options, const JobData& data = {}) const {
        const auto before = files();
        options.checkpoint = path;
        std::string error = error_of([&] { Job(options, data).run(); });
        BOOST_TEST((files() == before));
        return error;
    }

    [[nodiscard]] std::map<std::string, std::string> files() const {
        on_root([] {});  // rank 0 is the last to leave the folder
        std::map<std::string, std::string> found;
        for (const auto& entry : fs::recursive_directory_iterator(path)) {
            found[entry.path()] = entry.is_directory() ? "" : contents_of(entry.path());
        }
        on_root([] {});
        return found;
    }

    TemporaryFolder folder;
    std::string path = folder / "job";
    std::string newest = path + "/talweg-000003";
    std::string last_part = newest + "/part-" + std::to_string(ranks() - 1);
    Job job{{.method = Method::interior_point}};
};

}  // namespace testing
