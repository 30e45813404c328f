#include <cmath>
#include <talweg/sets.hpp>

#include "sets/shape.hpp"

namespace talweg {

using namespace internal;

namespace {

constexpr const char* center_name = "the ball's center";

class Ball {
public:
    Ball(PetscReal radius, Vec center) : radius_(radius), center_(center) {
        require_size("the ball's radius", radius);
        require_finite(center_name, center);
    }

    void project(Vec x) {
        require_layout(center_name, center_, x);
        const PetscReal length = distance(x, center_);
        if (length <= radius_) return;
        const PetscReal share = radius_ / length;
        const Center c(center_);
        const Writing point(x);
        for (std::size_t i = 0; i < point.size(); ++i) point[i] = c[i] + share * (point[i] - c[i]);
    }

    void minimize_linear(Vec g, Vec v) {
        require_layout(center_name, center_, g);
        const PetscReal length = distance(g, nullptr);
        const PetscReal reach = length == 0 ? 0 : radius_ / length;
        const Center c(center_);
        const Reading slope(g);
        const Writing point(v);
        for (std::size_t i = 0; i < point.size(); ++i) point[i] = c[i] - reach * slope[i];
    }

private:
    PetscReal distance(Vec x, Vec from) {
        const Center c(from);
        const Reading point(x);
        PetscReal squares = 0;
#pragma omp simd reduction(+ : squares)
        for (std::size_t i = 0; i < point.size(); ++i) {
            squares += (point[i] - c[i]) * (point[i] - c[i]);
        }
        return std::sqrt(team_.of(x).sum(squares));
    }

    PetscReal radius_;
    Owned<Vec> center_;
    LazyTeam team_;
};

}  // namespace

ConvexSet sets::ball(PetscReal radius, Vec center) { return make_set<Ball>(radius, center); }

}  // namespace talweg
