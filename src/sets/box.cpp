#include <algorithm>
#include <talweg/sets.hpp>

#include "model/model.hpp"
#include "sets/shape.hpp"

namespace talweg {

using namespace internal;

namespace {

class Box {
public:
    Box(Vec lower, Vec upper) : lower_(lower), upper_(upper) {}

    void project(Vec x) const {
        require_layout("the box", lower_ ? lower_ : upper_, x);
        const Reading lower(lower_), upper(upper_);
        const Writing point(x);
        for (std::size_t i = 0; i < lower.size(); ++i) point[i] = std::max(point[i], lower[i]);
        for (std::size_t i = 0; i < upper.size(); ++i) point[i] = std::min(point[i], upper[i]);
    }

    void minimize_linear(Vec g, Vec v) const {
        require_layout("the box", lower_, g);
        const Reading lower(lower_), upper(upper_), slope(g);
        const Writing vertex(v);
        for (std::size_t i = 0; i < vertex.size(); ++i) {
            vertex[i] = slope[i] > 0 ? lower[i] : upper[i];
        }
    }

private:
    Owned<Vec> lower_, upper_;
};

/// Also checks the sides, by the rules for a problem's bounds.
bool is_bounded(Vec lower, Vec upper) {
    if (!lower && !upper) return false;
    const Owned<Vec> x = filled_like(flat(lower ? lower : upper));
    Team team(comm_of(x));
    const Problem sides{.objective = quadratic(nullptr, nullptr), .bounds = {lower, upper}};
    return Model(sides, x, team).traits().boxed;
}

}  // namespace

ConvexSet sets::box(Vec lower, Vec upper) {
    ConvexSet set = make_set<Box>(lower, upper);
    if (!is_bounded(lower, upper)) set.minimize_linear = {};
    set.box = Bounds{lower, upper};
    return set;
}

ConvexSet sets::nonnegative(Vec layout) {
    if (!layout) throw Error("the layout of the nonnegative orthant is null");
    return box(filled_like(layout), nullptr);
}

}  // namespace talweg
