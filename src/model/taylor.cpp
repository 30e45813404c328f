#include "model/taylor.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <deque>
#include <limits>

#include "petsc/vectors.hpp"

namespace talweg::internal {

namespace {

constexpr std::array<PetscReal, 5> steps{1, 1e-1, 1e-2, 1e-3, 1e-4};
/// A smaller relative error counts as none.
constexpr PetscReal tolerance = 1e-5;
/// A larger one counts even if no single entry can be blamed.
constexpr PetscReal gross = 1e-3;
/// An error must exceed the wobble of the differences this many times.
constexpr PetscReal significance = 10;
/// So few columns are tried one by one, because halving can be misled by errors that cancel.
constexpr PetscInt few_columns = 16;
constexpr PetscReal infinity = std::numeric_limits<PetscReal>::infinity();

}  // namespace

TaylorTest::TaylorTest(const DerivativeClaim& claim, Vec point, Vec direction, Team& team)
    : claim_(claim),
      point_(point),
      whole_direction_(direction),
      team_(team),
      direction_(copy_of(direction)),
      shifted_(filled_like(point)),
      value_(filled_like(claim.layout)),
      ahead_(filled_like(claim.layout)),
      claimed_(filled_like(claim.layout)) {}

TaylorOutcome TaylorTest::run() {
    TaylorOutcome outcome;
    if (!claim_.evaluate(point_, value_)) return outcome;
    sweep(&outcome.remainders);
    outcome.conclusive = quotients_.size() > 1;
    const std::optional<Comparison> suspect = worst_row();
    if (!suspect) return outcome;

    const PetscInt column = worst_column(*suspect);
    restrict_to({column, column + 1});
    sweep();
    if (const std::optional<Comparison> culprit = worst_row(suspect->row)) {
        const PetscReal length = entry(direction_, column);
        const auto per_unit = [&](PetscReal change) { return change == 0 ? 0 : change / length; };
        outcome.worst = {culprit->row, column, per_unit(culprit->claimed),
                         per_unit(culprit->measured)};
    }
    outcome.wrong = outcome.worst || std::abs(suspect->claimed - suspect->measured) >
                                         gross * std::abs(suspect->measured);
    return outcome;
}

void TaylorTest::restrict_to(Columns columns) {
    const PetscInt first = first_index(direction_);
    const Reading whole(whole_direction_);
    const Writing part(direction_);
    for (std::size_t i = 0; i < part.size(); ++i) {
        const PetscInt column = first + static_cast<PetscInt>(i);
        part[i] = columns.begin <= column && column < columns.end ? whole[i] : 0;
    }
}

/// The central difference quotient. It leaves F(x + step d) in ahead_.
bool TaylorTest::difference(PetscReal step, Vec quotient) {
    check(VecWAXPY(shifted_, step, direction_, point_));
    if (!claim_.evaluate(shifted_, ahead_)) return false;
    check(VecWAXPY(shifted_, -step, direction_, point_));
    if (!claim_.evaluate(shifted_, quotient)) return false;
    check(VecAYPX(quotient, -1, ahead_));
    check(VecScale(quotient, 1 / (2 * step)));
    return true;
}

void TaylorTest::sweep(std::vector<PetscReal>* remainders) {
    claim_.apply(direction_, claimed_);
    quotients_.clear();
    for (const PetscReal step : steps) {
        const Owned<Vec> quotient = filled_like(value_);
        if (!difference(step, quotient)) continue;
        quotients_.push_back({step, quotient});
        if (!remainders) continue;
        check(VecAXPBYPCZ(ahead_, -1, -step, 1, value_, claimed_));
        remainders->push_back(norm(ahead_, NORM_INFINITY));
    }
}

/// A row is wrong if the claim fits no step, although the quotients of two steps fit each other.
std::optional<TaylorTest::Comparison> TaylorTest::worst_row(std::optional<PetscInt> only_row) {
    const PetscReal allowance = claim_.inexactness * norm(claimed_, NORM_INFINITY);
    const Reading claimed(claimed_), value(value_);
    std::deque<Reading> quotients;
    for (const Quotient& quotient : quotients_) quotients.emplace_back(quotient.values);

    Comparison worst;
    PetscReal worst_error = 0;
    for (std::size_t i = 0; i < claimed.size() && quotients.size() > 1; ++i) {
        Comparison row{first_index(claimed_) + static_cast<PetscInt>(i), claimed[i]};
        if (only_row && row.row != *only_row) continue;
        PetscReal error = std::abs(quotients[0][i] - claimed[i]);
        PetscReal least_wobble = infinity;
        for (std::size_t k = 1; k < quotients.size(); ++k) {
            error = std::min(error, std::abs(quotients[k][i] - claimed[i]));
            const PetscReal wobble =
                std::abs(quotients[k][i] - quotients[k - 1][i]) +
                PETSC_MACHINE_EPSILON * std::abs(value[i]) / quotients_[k].step;
            if (wobble >= least_wobble) continue;
            least_wobble = wobble;
            row.measured = quotients[k][i];
            row.step = quotients_[k].step;
        }
        if (!std::isfinite(error)) error = std::numeric_limits<PetscReal>::max();
        const PetscReal excused =
            tolerance * std::abs(row.measured) + significance * least_wobble + allowance;
        if (error <= excused || error <= worst_error) continue;
        worst_error = error;
        worst = row;
    }

    const PetscReal largest = team_.max(worst_error);
    if (largest == 0) return std::nullopt;
    const auto row = static_cast<PetscInt>(
        team_.min(worst_error == largest ? static_cast<PetscReal>(worst.row) : infinity));
    std::array<PetscReal, 3> shared{};
    if (worst.row == row) shared = {worst.claimed, worst.measured, worst.step};
    team_.reduce(shared);
    return Comparison{row, shared[0], shared[1], shared[2]};
}

/// Claimed minus measured in the suspect's row, along the part of the direction in these columns.
PetscReal TaylorTest::discrepancy(Columns columns, const Comparison& suspect) {
    restrict_to(columns);
    Vec quotient = quotients_.front().values;
    if (!difference(suspect.step, quotient)) return 0;
    claim_.apply(direction_, claimed_);
    check(VecAXPY(claimed_, -1, quotient));
    return entry(claimed_, suspect.row);
}

PetscInt TaylorTest::worst_column(const Comparison& suspect) {
    Columns columns{0, global_size(point_)};
    PetscReal total = suspect.claimed - suspect.measured;
    while (columns.end - columns.begin > few_columns) {
        const PetscInt middle = columns.begin + (columns.end - columns.begin) / 2;
        const PetscReal left = discrepancy({columns.begin, middle}, suspect);
        const bool go_left = std::abs(left) >= std::abs(total - left);
        (go_left ? columns.end : columns.begin) = middle;
        total = go_left ? left : total - left;
    }
    PetscInt worst = columns.begin;
    PetscReal worst_error = 0;
    for (PetscInt column = columns.begin; column < columns.end; ++column) {
        const PetscReal length = entry(whole_direction_, column);
        if (length == 0) continue;
        const PetscReal error = std::abs(discrepancy({column, column + 1}, suspect) / length);
        if (error <= worst_error) continue;
        worst_error = error;
        worst = column;
    }
    return worst;
}

PetscReal TaylorTest::entry(Vec v, PetscInt index) {
    const PetscInt own = index - first_index(v);
    return team_.sum(own >= 0 && own < local_size(v) ? Reading(v)[own] : 0);
}

}  // namespace talweg::internal
