#include "methods/interior_point/interior_point.hpp"

#include "newton_system/direct/convexity.hpp"

namespace talweg::internal {

std::unique_ptr<Algorithm> make_interior_point(const Context& context) {
    Model& model = context.model;
    // A Hessian that is merely constant leaves f to callbacks, which may be undefined outside the
    // bounds, where Mehrotra's iterates may lie.
    if (!model.quadratic() || !model.traits().linear_constraints || !model.constant_hessian() ||
        context.options.hessian == HessianSource::limited_memory) {
        return make_filter_interior_point(context);
    }
    const Convexity convexity =
        convexity_of(model, !context.newton_system().iterative(), context.options.prefix);
    if (convexity == Convexity::convex) return make_convex_interior_point(context);
    if (convexity == Convexity::nonconvex) {
        context.warnings.emplace_back(
            "the quadratic objective is not convex, so an optimum is a local one");
    }
    return make_filter_interior_point(context);
}

}  // namespace talweg::internal
