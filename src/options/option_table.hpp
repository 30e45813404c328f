#pragma once

#include <limits>
#include <span>
#include <string>
#include <talweg/options.hpp>
#include <variant>

namespace talweg::internal {

/// An interval of allowed numbers.
struct Range {
    PetscReal low = -std::numeric_limits<PetscReal>::infinity();
    PetscReal high = std::numeric_limits<PetscReal>::infinity();
    bool includes_low = false;
};

/// The one declaration of an option. Its default is that of its field in Options.
struct OptionEntry {
    using Field =
        std::variant<bool Options::*, PetscReal Options::*, std::string Options::*,
                     std::optional<PetscReal> Options::*, std::optional<PetscInt> Options::*,
                     Method Options::*, LinearSolver Options::*, HessianSource Options::*,
                     StepRule Options::*, Barrier Options::*>;

    const char* name;
    Field field;
    Range range;
    const char* help;

    /// The values that it takes, in words.
    [[nodiscard]] std::string allowed() const;
    [[nodiscard]] std::string shown(const Options& options) const;
    [[nodiscard]] bool in_range(const Options& options) const;
    /// False if the text is no value of the field's type.
    [[nodiscard]] bool parse(const std::string& text, Options& options) const;
};

std::span<const OptionEntry> option_table();

/// Throws Error for a value out of range.
void validate(const Options& options);

/// The rows of the table in docs/options.md.
std::string option_reference();

}  // namespace talweg::internal
