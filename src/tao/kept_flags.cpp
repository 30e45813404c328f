#include "tao/kept_flags.hpp"

#include <strings.h>

#include <optional>
#include <sstream>

#include "petsc/errors.hpp"

namespace talweg::tao {

namespace {

/// It leaves the flag unread, so that the solve still tells of a misspelt one.
std::optional<std::string> peek_at(const std::string& name) {
    const char* text = nullptr;
    PetscBool given = PETSC_FALSE;
    check(PetscOptionsFindPair(nullptr, nullptr, name.c_str(), &text, &given));
    if (!given) return std::nullopt;
    std::string value = text ? text : "";
    check(PetscOptionsClearValue(nullptr, name.c_str()));
    check(PetscOptionsSetValue(nullptr, name.c_str(), value.c_str()));
    return value;
}

}  // namespace

void KeptFlags::remember(const std::string& prefix) {
    values_.clear();
    char* all = nullptr;
    check(PetscOptionsGetAll(nullptr, &all));
    std::istringstream words(all);
    check(PetscFree(all));
    const std::string start = "-" + prefix;
    for (std::string word; words >> word;) {
        if (strncasecmp(word.c_str(), start.c_str(), start.size()) != 0) continue;
        if (const std::optional<std::string> value = peek_at(word)) values_[word] = *value;
    }
}

KeptFlags::Restored::Restored(const KeptFlags& kept) {
    for (const auto& [name, value] : kept.values_) {
        if (peek_at(name)) continue;
        check(PetscOptionsSetValue(nullptr, name.c_str(), value.c_str()));
        added_.push_back(name);
    }
}

KeptFlags::Restored::~Restored() {
    for (const std::string& name : added_)
        internal::check_quietly(PetscOptionsClearValue(nullptr, name.c_str()));
}

}  // namespace talweg::tao
