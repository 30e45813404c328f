#include <algorithm>
#include <array>
#include <cmath>
#include <talweg/sets.hpp>

#include "sets/shape.hpp"

namespace talweg {

using namespace internal;

namespace {

/// Dykstra's method: project on each part in turn, after giving back what that part took from the
/// point in the previous sweep. It has converged when a sweep changes none of those amounts.
class Intersection {
public:
    explicit Intersection(std::vector<ConvexSet> parts) : parts_(std::move(parts)) {}

    void project(Vec x) {
        constexpr int most_sweeps = 100'000;
        prepare_for(x);
        for (int sweeps = 1; sweeps <= most_sweeps; ++sweeps) {
            const Sweep last = sweep(x);
            if (!(last.movement > 1e-14 * last.size)) return;
            if (sweeps % 200 == 0 && parts_are_apart(x)) {
                throw Error("the parts of the intersection have no point in common");
            }
        }
        throw Error("the projection on the intersection does not converge: its parts barely meet");
    }

private:
    struct Sweep {
        PetscReal movement;  ///< the longest move that a part made, in the max norm
        PetscReal size;      ///< of the points that were projected
    };

    void prepare_for(Vec x) {
        require_layout("the first point that the intersection projected", trial_, x);
        if (!trial_) {
            trial_ = filled_like(x);
            for (std::size_t k = 0; k < parts_.size(); ++k) taken_.push_back(filled_like(x));
        }
        for (Vec taken : taken_) check(VecSet(taken, 0));
    }

    Sweep sweep(Vec x) {
        PetscReal movement = 0;
        PetscReal size = 0;
        for (std::size_t k = 0; k < parts_.size(); ++k) {
            check(VecWAXPY(trial_, 1, x, taken_[k]));
            project_on(parts_[k], trial_);
            const Reading projected(trial_);
            const Writing point(x), taken(taken_[k]);
            for (std::size_t i = 0; i < point.size(); ++i) {
                const PetscReal given = point[i] + taken[i];
                movement = larger(movement, std::abs(point[i] - projected[i]));
                size = std::max(size, std::abs(given));
                taken[i] = given - projected[i];
                point[i] = projected[i];
            }
        }
        std::array maxima{movement, size};
        agree(x, maxima);
        return {maxima[0], maxima[1]};
    }

    /// Plain projections in turn bring a point nearer to every common point. If they take it on a
    /// round trip, there is none.
    bool parts_are_apart(Vec x) {
        check(VecCopy(x, trial_));
        PetscReal away = 0;
        PetscReal farthest = 0;
        PetscReal size = 0;
        for (const ConvexSet& part : parts_) {
            project_on(part, trial_);
            const Reading from(x), to(trial_);
            away = 0;
            for (std::size_t i = 0; i < to.size(); ++i) {
                away = std::max(away, std::abs(to[i] - from[i]));
                size = std::max(size, std::abs(to[i]));
            }
            farthest = std::max(farthest, away);
        }
        std::array maxima{away, farthest, size};
        agree(x, maxima);
        return maxima[0] < 1e-6 * maxima[1] && maxima[1] > 1e-8 * maxima[2];
    }

    /// A part may be the user's own, and fail on one rank only.
    void project_on(const ConvexSet& part, Vec x) {
        team_.of(x).guard("project", [&] { part.project(x); });
    }

    void agree(Vec x, std::span<PetscReal> maxima) {
        Team& team = team_.of(x);
        try {
            team.reduce({}, maxima);
        } catch (const Stop& failure) {
            throw Error("in a part of the intersection, " + failure.message);
        }
        if (team.rejected()) throw PointRejected(team.rejection());
    }

    std::vector<ConvexSet> parts_;
    std::vector<Owned<Vec>> taken_;
    Owned<Vec> trial_;
    LazyTeam team_;
};

}  // namespace

ConvexSet sets::intersection(std::vector<ConvexSet> parts) {
    if (parts.empty()) throw Error("the intersection has no parts");
    for (std::size_t k = 0; k < parts.size(); ++k) {
        if (parts[k].project) continue;
        const std::optional<Bounds> sides = parts[k].box;
        if (!sides) throw Error(format("part %zu of the intersection has no projection", k));
        parts[k] = box(sides->lower, sides->upper);
    }
    return parts.size() == 1 ? parts.front() : make_set<Intersection>(std::move(parts));
}

}  // namespace talweg
