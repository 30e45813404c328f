#pragma once

#include <petscsys.h>

#include <sstream>
#include <string>
#include <talweg/error.hpp>

namespace benchmark {

/// Sets a peer's flags, given as "-name value" pairs, except those that the command line has set.
inline void default_flags(const std::string& pairs) {
    std::istringstream words(pairs);
    for (std::string name, value; words >> name >> value;) {
        PetscBool given = PETSC_FALSE;
        talweg::check(PetscOptionsHasName(nullptr, nullptr, name.c_str(), &given));
        if (!given) talweg::check(PetscOptionsSetValue(nullptr, name.c_str(), value.c_str()));
    }
}

}  // namespace benchmark
