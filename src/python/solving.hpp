#pragma once

#include <map>
#include <string>
#include <talweg/solver.hpp>
#include <vector>

#include "python/objects.hpp"

namespace talweg::python {

/// Options as their flags spell them, without the prefix.
using Flags = std::map<std::string, std::string>;

/// Those that are meant for inner PETSc objects. Throws Error for a name or a value that is wrong.
std::vector<std::string> inner_flags(const Flags& flags, const std::string& prefix);

/// Returns the fields of the Result. Those of each Iterate go to `on_iterate`, which may be None,
/// and stops the run by a true value.
py::dict solve(Solver& solver, Vec x, const WarmStart& warm_start, const Flags& flags,
               const std::string& prefix, py::handle on_iterate);

}  // namespace talweg::python
