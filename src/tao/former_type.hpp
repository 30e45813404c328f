#pragma once

#include <petsctao.h>

#include <string>

// Some of TAO's types keep a part of the problem among their own data, which TaoSetType frees
// before the next type hears of the change. Without that part Talweg would solve another problem.

namespace talweg::tao {

/// From now on, a BRGN that changes its type leaves its data with a hidden Tao object. One that
/// stays a BRGN works as ever.
void keep_regularizers();

/// That hidden object, or null.
Tao former_brgn(Tao tao);

/// Before a solve, with the type that `tao` had before Talweg. It makes a regularized sum of
/// squares the objective, and throws Error where a part is lost. Returns a warning, or nothing.
std::string recover_problem(Tao tao, const std::string& former_type);

}  // namespace talweg::tao
