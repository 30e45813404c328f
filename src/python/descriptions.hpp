#pragma once

#include <talweg/problem.hpp>
#include <talweg/reduced.hpp>

#include "python/objects.hpp"

// Python describes a struct by a dictionary, whose keys are the paths of its fields, such as
// "constraints.jacobian.update". The struct borrows the dictionary's objects and functions: C++
// holds no reference that Python's collector could not see.

namespace talweg::python {

/// Replaces the fields that `parts` names. The set is not among them.
void describe(Problem& problem, const py::dict& parts);
void describe(StateProblem& problem, const py::dict& parts);
void describe(ConvexSet& set, const py::dict& parts);

}  // namespace talweg::python
