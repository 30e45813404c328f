#include "newton_system/newton_system.hpp"

namespace talweg::internal {

std::unique_ptr<NewtonSystem> make_newton_system(const SystemContext& context) {
    return make_direct_system(context);
}

}  // namespace talweg::internal
