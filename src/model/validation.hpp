#pragma once

#include <string>
#include <talweg/problem.hpp>

#include "petsc/team.hpp"

namespace talweg::internal {

inline bool is_given(const BlockSolver& solver) { return solver.ksp || solver.pc || solver.solve; }

/// Throws Error on every rank, naming the cause and the index, unless the problem is consistent in
/// itself and with x.
void validate(const Problem& problem, Vec x, Team& team);
/// The same for a solver that the user hands over as `name`.
void validate(const std::string& name, const BlockSolver& solver, Team& team);

/// Throws Error on every rank unless v, if there is one, is finite and laid out as `layout`.
void validate_like(const char* name, Vec v, const char* layout_name, Vec layout, Team& team);

/// Describes this rank's first entry that is NaN or infinite, as in "NaN at index 3"; or is empty.
/// Only AIJ matrices, and nests of them, are looked at.
std::string first_non_finite(Vec v);
std::string first_non_finite(Mat matrix);

}  // namespace talweg::internal
