#include <array>
#include <cmath>
#include <talweg/sets.hpp>

#include "sets/shape.hpp"

namespace talweg {

using namespace internal;

namespace {

/// A hyperplane, or the half-space below it.
class Plane {
public:
    Plane(Vec normal, PetscReal offset, bool solid)
        : normal_(normal), offset_(offset), solid_(solid) {
        if (!normal) throw Error(std::string(name()) + " is null");
        require_finite(name(), normal);
        if (norm(normal, NORM_INFINITY) == 0) throw Error(std::string(name()) + " is zero");
        if (!std::isfinite(offset)) throw Error(format("the plane's offset is %g", offset));
    }

    void project(Vec x) {
        require_layout(name(), normal_, x);
        std::array<PetscReal, 2> sums = local_products(x);
        team_.of(x).reduce(sums);
        const auto [height, squares] = sums;
        if (solid_ && height <= offset_) return;
        check(VecAXPY(x, (offset_ - height) / squares, normal_));
    }

private:
    [[nodiscard]] const char* name() const {
        return solid_ ? "the half-space's normal" : "the hyperplane's normal";
    }

    [[nodiscard]] std::array<PetscReal, 2> local_products(Vec x) const {
        const Reading a(normal_), point(x);
        PetscReal height = 0;
        PetscReal squares = 0;
#pragma omp simd reduction(+ : height, squares)
        for (std::size_t i = 0; i < a.size(); ++i) {
            height += a[i] * point[i];
            squares += a[i] * a[i];
        }
        return {height, squares};
    }

    Owned<Vec> normal_;
    PetscReal offset_;
    bool solid_;
    LazyTeam team_;
};

}  // namespace

ConvexSet sets::half_space(Vec normal, PetscReal offset) {
    return make_set<Plane>(normal, offset, true);
}

ConvexSet sets::hyperplane(Vec normal, PetscReal offset) {
    return make_set<Plane>(normal, offset, false);
}

}  // namespace talweg
