#pragma once

// The whole library. File readers (io.hpp) and the frame for a main function (program.hpp) are
// included apart.

#include <talweg/duality.hpp>
#include <talweg/reduced.hpp>
#include <talweg/roots.hpp>
#include <talweg/sets.hpp>
#include <talweg/solver.hpp>
