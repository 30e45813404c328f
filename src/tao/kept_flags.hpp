#pragma once

#include <map>
#include <string>
#include <vector>

namespace talweg::tao {

/// The flags that the latest TaoSetFromOptions saw. They count for the solves that follow,
/// though programs such as Firedrake clear them at once.
class KeptFlags {
public:
    void remember(const std::string& prefix);

    /// While it lives, the options database has those that were cleared.
    class Restored {
    public:
        explicit Restored(const KeptFlags& kept);
        Restored(const Restored&) = delete;
        Restored& operator=(const Restored&) = delete;
        ~Restored();

    private:
        std::vector<std::string> added_;
    };

private:
    std::map<std::string, std::string> values_;
};

}  // namespace talweg::tao
