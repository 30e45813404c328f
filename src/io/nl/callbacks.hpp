#pragma once

#include <memory>
#include <talweg/io.hpp>

#include "io/nl/model.hpp"
#include "petsc/team.hpp"

namespace talweg::internal {

/// Gives a loaded frame the model's objective and Hessian, and its constraints unless they are
/// linear. Every rank evaluates the whole model, and keeps its own rows of the results.
void attach_callbacks(const std::shared_ptr<NlModel>& model, LoadedProblem& loaded,
                      const Team& team);

}  // namespace talweg::internal
