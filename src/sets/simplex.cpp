#include <algorithm>
#include <array>
#include <cmath>
#include <limits>
#include <talweg/sets.hpp>

#include "sets/shape.hpp"

// The simplex and the l1 ball. Both project by cutting every entry down by one level.

namespace talweg {

using namespace internal;

namespace {

constexpr PetscReal infinity = std::numeric_limits<PetscReal>::infinity();

/// Finds the level at which the parts of all heights above it sum to a total, without sorting.
///
/// That sum is convex and piecewise linear in the level, so Newton's method (Michelot's) rises to
/// the root in a few steps of one reduction each. It starts from the previous answer, and so takes
/// a single step once an iteration has found its support. The answer does not depend on the start.
class WaterLevel {
public:
    WaterLevel(PetscReal total, PetscReal lowest) : total_(total), lowest_(lowest) {}

    /// `cut(level)` lowers x, whose entries have the heights `height(i, entry)`.
    template <class Height, class Cut>
    void settle(Vec x, Height height, Cut cut) {
        PetscReal level = find(x, height, previous_);
        previous_ = std::isfinite(level) ? level : 0;
        // Far from the set, rounding in the level would swamp the total: come near first.
        while (total_ > 0 && std::abs(level) > 1e3 * total_ && std::isfinite(level)) {
            cut(level - total_ - 4 * PETSC_MACHINE_EPSILON * std::abs(level));
            level = find(x, height, 0);
        }
        if (level != lowest_) cut(level);
    }

private:
    struct Split {
        PetscReal sum, count, least_above, most_below;
    };

    template <class Height>
    PetscReal find(Vec x, Height height, PetscReal level) {
        for (bool first = true;; first = false) {
            const Split at = split(x, height, level);
            const PetscReal root =
                at.count > 0 ? (at.sum - total_) / at.count : at.most_below - total_;
            const PetscReal next = larger(root, lowest_);
            const bool same_support = at.most_below <= next && next <= at.least_above;
            if (same_support || !std::isfinite(next)) return next;
            if (!first && next <= level) return level;  // rounding has stopped the rise
            level = next;
        }
    }

    template <class Height>
    Split split(Vec x, Height height, PetscReal level) {
        const Reading point(x);
        PetscReal sum = 0;
        PetscReal count = 0;
        PetscReal least_above = infinity;
        PetscReal most_below = -infinity;
#pragma omp simd reduction(+ : sum, count) reduction(min : least_above) reduction(max : most_below)
        for (std::size_t i = 0; i < point.size(); ++i) {
            const PetscReal h = height(i, point[i]);
            const bool below = h <= level;  // NaN is above, and spreads through the sum
            sum += below ? 0 : h;
            count += below ? 0 : 1;
            least_above = std::min(least_above, below ? infinity : h);
            most_below = std::max(most_below, below ? h : -infinity);
        }
        std::array sums{sum, count};
        std::array maxima{-least_above, most_below};
        team_.of(x).reduce(sums, maxima);
        return {sums[0], sums[1], -maxima[0], maxima[1]};
    }

    PetscReal total_, lowest_;
    PetscReal previous_ = 0;
    LazyTeam team_;
};

/// The local index of the first entry of g with the least cost; nothing on the other ranks.
template <class Cost>
std::optional<std::size_t> cheapest(Vec g, Cost cost) {
    const Reading slope(g);
    const auto own = std::ranges::min_element(slope, {}, cost);
    int rank = 0;
    check_mpi(MPI_Comm_rank(comm_of(g), &rank));
    struct {
        double cost;
        int rank;
    } best{own == slope.end() ? infinity : cost(*own), rank};
    check_mpi(MPI_Allreduce(MPI_IN_PLACE, &best, 1, MPI_DOUBLE_INT, MPI_MINLOC, comm_of(g)));
    if (best.rank != rank || own == slope.end()) return std::nullopt;
    return own - slope.begin();
}

class Simplex {
public:
    explicit Simplex(PetscReal total) : total_(total), level_(total, -infinity) {
        require_size("the simplex's total", total);
    }

    void project(Vec x) {
        level_.settle(
            x, [](std::size_t /*i*/, PetscReal entry) { return entry; },
            [&](PetscReal level) {
                for (PetscReal& entry : Writing(x)) entry = larger(entry - level, 0);
            });
    }

    void minimize_linear(Vec g, Vec v) const {
        const auto corner = cheapest(g, [](PetscReal slope) { return slope; });
        const Writing vertex(v);
        std::ranges::fill(vertex, 0);
        if (corner) vertex[*corner] = total_;
    }

private:
    PetscReal total_;
    WaterLevel level_;
};

class L1Ball {
public:
    L1Ball(PetscReal radius, Vec center) : radius_(radius), center_(center), level_(radius, 0) {
        require_size("the l1 ball's radius", radius);
        require_finite(center_name, center);
    }

    void project(Vec x) {
        require_layout(center_name, center_, x);
        const Center c(center_);
        level_.settle(
            x, [&](std::size_t i, PetscReal entry) { return std::abs(entry - c[i]); },
            [&](PetscReal level) {
                const Writing point(x);
                for (std::size_t i = 0; i < point.size(); ++i) {
                    const PetscReal offset = point[i] - c[i];
                    point[i] = c[i] + std::copysign(larger(std::abs(offset) - level, 0), offset);
                }
            });
    }

    void minimize_linear(Vec g, Vec v) const {
        require_layout(center_name, center_, g);
        const auto corner = cheapest(g, [](PetscReal slope) { return -std::abs(slope); });
        check(center_ ? VecCopy(center_, v) : VecSet(v, 0));
        const Reading slope(g);
        const Writing vertex(v);
        if (corner) vertex[*corner] -= std::copysign(radius_, slope[*corner]);
    }

private:
    static constexpr const char* center_name = "the l1 ball's center";

    PetscReal radius_;
    Owned<Vec> center_;
    WaterLevel level_;
};

}  // namespace

ConvexSet sets::simplex(PetscReal total) { return make_set<Simplex>(total); }

ConvexSet sets::l1_ball(PetscReal radius, Vec center) { return make_set<L1Ball>(radius, center); }

}  // namespace talweg
