#include "methods/algorithm.hpp"

namespace talweg::internal {

NewtonSystem& Context::newton_system() const {
    if (!kept_system) kept_system = make_newton_system(for_systems());
    return *kept_system;
}

}  // namespace talweg::internal
