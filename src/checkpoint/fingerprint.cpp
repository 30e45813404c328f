#include "checkpoint/fingerprint.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>

#include "petsc/vectors.hpp"

namespace talweg::internal {

namespace {

constexpr PetscReal infinity = std::numeric_limits<PetscReal>::infinity();
constexpr std::array part_names{"bounds", "sides", "set", "objective", "constraints"};

enum Stream { weight_stream, point_stream };

/// Uniform in [-1, 1), and a function of the natural index alone.
PetscReal irregular(Stream stream, PetscInt index) {
    return std::ldexp(static_cast<PetscReal>(hash(stream, index) >> 11), -52) - 1;
}

PetscReal relative_difference(const std::vector<PetscReal>& a, const std::vector<PetscReal>& b) {
    if (a.size() != b.size()) return infinity;
    PetscReal largest = 0;
    for (std::size_t i = 0; i + 1 < a.size(); i += 2) {
        if (a[i] == b[i]) continue;
        // std::max passes over the NaN of a sample that overflowed, which can tell nothing.
        largest = std::max(largest, std::abs(a[i] - b[i]) / std::max(a[i + 1], b[i + 1]));
    }
    return largest;
}

}  // namespace

/// v.w for irregular weights w, which changes by about |d| when v changes by d; and |v|.
Fingerprint::Sample Fingerprint::sketch(Space space, Vec v) {
    std::array<PetscReal, 2> sums{};
    PetscInt index = first_index(v);
    for (const PetscReal entry : Reading(spaces_[space].gather(v))) {
        sums[0] += entry * irregular(weight_stream, index++);
        sums[1] += entry * entry;
    }
    model_.team().reduce(sums);
    return {sums[0], std::sqrt(sums[1])};
}

Owned<Vec> Fingerprint::irregular_vector() {
    Owned<Vec> v = model_.new_variables();
    NaturalOrder& order = spaces_[variable_space];
    PetscInt index = first_index(v);
    for (PetscReal& entry : Writing(order.buffer())) entry = irregular(point_stream, index++);
    order.scatter(v);
    return v;
}

Fingerprint::Sample Fingerprint::sample_sides(Space space, Vec lower, Vec upper) {
    Sample both;
    if (!lower) return both;
    for (Vec side : {lower, upper}) {
        // One huge side must not drown the others.
        const Owned<Vec> tamed = copy_of(side);
        const PetscReal missing = side == lower ? -no_bound : no_bound;
        for (PetscReal& entry : Writing(tamed))
            entry = std::asinh(is_bound(entry) ? entry : missing);
        for (const PetscReal number : sketch(space, tamed)) both.push_back(number);
    }
    return both;
}

Fingerprint::Sample Fingerprint::sample_set() {
    if (!model_.traits().set) return {};
    const Owned<Vec> direction = irregular_vector();
    const Owned<Vec> point = copy_of(start_);
    if (model_.traits().can_minimize_linear) {
        model_.minimize_linear(direction, point);
    } else {
        check(VecAXPY(point, 10 * (1 + norm(start_, NORM_INFINITY)), direction));
        model_.project(point);
    }
    return sketch(variable_space, point);
}

Fingerprint::Sample Fingerprint::sample(Part part) {
    if (part == bounds) return sample_sides(variable_space, model_.lower(), model_.upper());
    if (part == sides) return sample_sides(row_space, model_.row_lower(), model_.row_upper());
    if (part == set) return sample_set();
    if (part == constraints && model_.traits().rows == 0) return {};
    const Owned<Vec> point = witness();
    if (part == constraints) {
        const Owned<Vec> c = model_.new_rows();
        return model_.constraints(point, c) ? sketch(row_space, c) : Sample();
    }
    const Owned<Vec> gradient = model_.new_variables();
    const std::optional<PetscReal> f = model_.value_and_gradient(point, gradient);
    if (!f) return {};
    const Sample slope = sketch(variable_space, gradient);
    return {slope[0], slope[1], *f, std::abs(*f) + slope[1] * norm(point)};
}

/// Every entry keeps its sign, and stays clear of the bounds that the start is clear of.
Owned<Vec> Fingerprint::witness() {
    Owned<Vec> point = irregular_vector();
    {
        const Reading x(start_), lower(model_.lower()), upper(model_.upper());
        const Writing entries(point);
        for (std::size_t i = 0; i < x.size(); ++i) {
            const PetscReal wanted = x[i] == 0 ? 0.5 : std::abs(x[i]) / 4;
            const PetscReal up = upper.empty() ? wanted : std::min(wanted, (upper[i] - x[i]) / 2);
            const PetscReal down = lower.empty() ? wanted : std::min(wanted, (x[i] - lower[i]) / 2);
            entries[i] = x[i] + reach_ * (up >= down ? up : -down) * (0.8 + 0.2 * entries[i]);
        }
    }
    if (model_.traits().can_project) model_.project(point);
    return point;
}

void Fingerprint::take(Vec x) {
    start_ = copy_of(x);
    if (model_.traits().can_project) model_.project(start_);
    for (const PetscReal reach : {1.0, 1e-3, 0.0}) {
        reach_ = reach;
        try {
            for (const Part part : {objective, constraints}) samples_[part] = sample(part);
        } catch (const Stop& stop) {
            // The problem owes no value at a point of our own choosing.
            if (stop.status != Status::evaluation_error || reach == 0) throw;
            continue;
        }
        const bool rows_answered = model_.traits().rows == 0 || !samples_[constraints].empty();
        if (!samples_[objective].empty() && rows_answered) break;
    }
    for (const Part part : {bounds, sides, set}) samples_[part] = sample(part);
}

void Fingerprint::archive(Archive& archive) {
    if (!start_) start_ = model_.new_variables();
    archive.variables("problem/start", start_);
    archive.number("problem/reach", reach_);
    for (int part = 0; part < parts; ++part) {
        archive.numbers(std::string("problem/") + part_names[part], samples_[part]);
    }
}

/// Bounds and set come first, so that no function is evaluated outside them.
Fingerprint::Difference Fingerprint::compare(PetscReal tolerance) {
    Difference largest;
    for (int part = 0; part < parts && largest.relative <= tolerance; ++part) {
        const PetscReal relative =
            relative_difference(samples_[part], sample(static_cast<Part>(part)));
        if (relative > largest.relative) largest = {part_names[part], relative};
    }
    return largest;
}

}  // namespace talweg::internal
