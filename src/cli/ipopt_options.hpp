#pragma once

#include <limits>
#include <optional>
#include <string>
#include <vector>

namespace talweg::cli {

/// The options of a script that was written for Ipopt, in Talweg's terms.
class IpoptOptions {
public:
    /// False if the option is not Ipopt's. Else it appends the flags that stand for it, if any.
    bool read(const std::string& name, const std::string& value, std::vector<std::string>& flags);

    /// Whether the multipliers in the file may serve as a start.
    [[nodiscard]] bool warm_start() const { return warm_start_; }
    /// The first thing wrong, or nothing.
    [[nodiscard]] const std::string& fault() const { return fault_; }
    /// Names the options that were passed over, or is empty.
    [[nodiscard]] std::string warning() const;

private:
    struct Flag {
        std::string name, value;
    };

    std::optional<Flag> translate(const std::string& name, const std::string& value);
    double number(const std::string& name, std::string value);
    bool choice(const std::string& name, const std::string& value, const char* yes, const char* no);
    void fail(const std::string& fault);

    double cpu_seconds_ = std::numeric_limits<double>::max();
    double wall_seconds_ = std::numeric_limits<double>::max();
    bool warm_start_ = true;
    std::vector<std::string> passed_over_;
    std::string fault_;
};

}  // namespace talweg::cli
