#include "model/nearby.hpp"

#include <algorithm>

#include "petsc/magnitudes.hpp"
#include "petsc/vectors.hpp"

namespace talweg::internal {

void place_nearby(Model& model, Vec x, PetscReal share, Vec move, Vec out) {
    {
        const Reading from(x), step(move), lower(model.lower()), upper(model.upper());
        const Writing to(out);
        for (std::size_t i = 0; i < to.size(); ++i) {
            to[i] = from[i] + share * step[i];
            if (lower.empty() || (to[i] > lower[i] && to[i] < upper[i])) continue;
            to[i] = from[i] - share * step[i];
        }
    }
    model.project(out);
}

std::array<Owned<Vec>, 3> venturous_moves(Vec lengths) {
    const auto move_from = [&](PetscReal least) {
        Owned<Vec> move = filled_like(lengths);
        fill_irregularly(move);
        check(VecShift(move, least));
        check(VecPointwiseMult(move, move, lengths));
        return move;
    };
    return {move_from(0), move_from(-1), move_from(-0.5)};
}

void probe_changes(Model& model, const std::function<bool(Vec, Vec)>& function, Vec x, Vec at_x,
                   Vec lengths, Vec out, int probes, int first) {
    if (!model.traits().can_project) return check(VecSet(out, 0));
    // A large variable may be a shifted one, whose functions still bend within a length of 1.
    const PetscReal share = std::clamp<PetscReal>(1e-4 / norm(lengths, NORM_INFINITY), 1e-13, 1e-6);
    const Owned<Vec> nearby = model.new_variables();
    const auto change = [&](Vec move, Vec difference) {
        place_nearby(model, x, share, move, nearby);
        if (!function(nearby, difference)) check(VecCopy(at_x, difference));
        check(VecAXPY(difference, -1, at_x));
    };
    probe_magnitudes(change, lengths, out, probes, first);
    check(VecScale(out, 1 / share));
}

void probe_curvature(Model& model, Vec x, Vec gradient, Vec lengths, Vec out, int probes,
                     int first) {
    const auto evaluate = [&](Vec at, Vec g) { return model.gradient(at, g); };
    probe_changes(model, evaluate, x, gradient, lengths, out, probes, first);
}

}  // namespace talweg::internal
