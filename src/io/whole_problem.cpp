#include "io/whole_problem.hpp"

#include <algorithm>

#include "io/text.hpp"
#include "petsc/errors.hpp"

namespace talweg::internal {

std::string NamedSides::label(PetscInt i) const {
    return names.empty() ? "number " + std::to_string(i + 1) : in_quotes(names[i]);
}

std::string NamedSides::contradiction(PetscInt i, const std::string& noun) const {
    if (lower[i] <= upper[i] && lower[i] < infinite_side && upper[i] > -infinite_side) return {};
    return format("%s %s can take no value: its lower side is %.15g and its upper side %.15g",
                  noun.c_str(), label(i).c_str(), lower[i], upper[i]);
}

void settle_integers(const std::vector<PetscInt>& integers, const NamedSides& variables,
                     const std::string& path, const ReadOptions& options,
                     std::vector<std::string>& warnings) {
    if (integers.empty()) return;
    const std::size_t listed = std::min<std::size_t>(integers.size(), 5);
    std::string list;
    for (std::size_t k = 0; k < listed; ++k) list += (k ? ", " : "") + variables.label(integers[k]);
    if (listed < integers.size()) list += format(" and %zu more", integers.size() - listed);
    if (!options.relax_integers) {
        throw Error(
            path + ": Talweg solves continuous problems, but these variables are integer: " + list +
            " (--relax-integers solves the relaxation)");
    }
    warnings.push_back(path + ": these integer variables are treated as continuous: " + list);
}

}  // namespace talweg::internal
