#pragma once

#include <algorithm>
#include <array>
#include <cmath>

#include "model/kkt_test.hpp"
#include "petsc/vectors.hpp"

namespace talweg::internal {

/// The share of a residual's terms that counts toward its scale.
inline constexpr PetscReal terms_share = 1e-6;
/// In lengths. Terms excuse rounding errors only up to there.
inline constexpr PetscReal greatest_extent = 1e11;

/// The rule for every residual. Its own `size` sets the scale, up to a limit. The `terms` that
/// cancel in it excuse their rounding errors, which a loose tolerance takes to be larger.
struct Yardstick {
    [[nodiscard]] PetscReal relative(PetscReal residual) const {
        const PetscReal rest = std::abs(residual) - rounding_share * terms;
        return rest <= 0 ? 0 : rest / scale;
    }

    PetscReal scale, terms;
};

inline Yardstick yardstick(PetscReal size, PetscReal terms) {
    return {std::min(size, largest_scale) + terms_share * terms, terms};
}

/// What each variable is measured against.
struct KktTest::Columns {
    Owned<Vec> sizes;          ///< of x
    Owned<Vec> scales, terms;  ///< the Yardstick of its stationarity residual
};

/// Sums and maxima over the entries, first of this rank and then of all.
class KktTest::Tally {
public:
    enum Sum { gap, gap_beyond_rounding, gap_terms, onward_slope, onward_doubt, sum_count };
    enum Maximum {
        residual,
        relative_residual,
        inverse_scale,
        violation,
        relative_violation,
        sign,
        relative_sign,
        relative_product,
        maximum_count
    };

    Tally() = default;
    Tally(PetscReal least_product, PetscReal energy)
        : least_product_(least_product), energy_(energy) {}

    void raise(Maximum which, PetscReal value) { maxima[which] = larger(maxima[which], value); }

    /// One bound or row, whose value has terms of this size.
    void add_violation(PetscReal value, PetscReal lower, PetscReal upper, PetscReal terms) {
        if (value >= lower && value <= upper) return;
        const PetscReal side = value < lower ? lower : upper;
        const PetscReal size = std::max(terms, std::abs(side));
        raise(violation, std::abs(value - side));
        raise(relative_violation, yardstick(size, size).relative(value - side));
    }

    /// The same with its multiplier, which is small or large beside `force`.
    void add_sides(PetscReal value, PetscReal lower, PetscReal upper, PetscReal terms,
                   PetscReal multiplier, PetscReal force) {
        add_violation(value, lower, upper, terms);
        if (multiplier == 0) return;
        const PetscReal side = multiplier > 0 ? upper : lower;
        const PetscReal work = std::abs(multiplier) * terms;
        const Yardstick own = yardstick(std::max(force * terms, least_product_), work + energy_);
        if (is_bound(side)) {
            const PetscReal product = std::abs(multiplier * (side - value));
            sums[gap] += product;
            sums[gap_beyond_rounding] += larger(product - rounding_share * work, 0);
            sums[gap_terms] += work;
            raise(relative_product, own.relative(product));
        } else {
            raise(sign, std::abs(multiplier));
            raise(relative_sign, own.relative(work));
        }
    }

    void add_residuals(Vec residuals, const Columns& columns) {
        const Reading r(residuals), scale(columns.scales), terms(columns.terms);
        PetscReal largest = 0, largest_relative = 0, least_scale = PETSC_MAX_REAL;
        for (std::size_t i = 0; i < r.size(); ++i) {
            largest = larger(largest, std::abs(r[i]));
            largest_relative =
                larger(largest_relative, Yardstick{scale[i], terms[i]}.relative(r[i]));
            least_scale = std::min(least_scale, scale[i]);
        }
        raise(residual, largest);
        raise(relative_residual, largest_relative);
        raise(inverse_scale, 1 / least_scale);
    }

    /// The slope of the Lagrangian along the way from the start, and the doubt that its terms
    /// leave. Those of the gradient weigh more: their rounding errors are errors of f at first
    /// order. So do those beyond the greatest extent, where a residual that cancels is small only
    /// by chance.
    void add_way(const Units& units, Vec to, Vec gradient, Vec residuals, const Columns& columns) {
        const Reading start(units.start), length(units.lengths);
        const Reading x(to), g(gradient), r(residuals), terms(columns.terms);
        PetscReal slope = 0, doubt = 0;
        for (std::size_t i = 0; i < start.size(); ++i) {
            slope += r[i] * (x[i] - start[i]);
            const PetscReal way = std::abs(x[i] - start[i]);
            doubt += PETSC_MACHINE_EPSILON * (terms[i] + 1000 * std::abs(g[i])) * way;
            if (way > greatest_extent * length[i]) doubt += terms_share * terms[i] * way;
        }
        sums[onward_slope] += slope;
        sums[onward_doubt] += doubt;
    }

    std::array<PetscReal, sum_count> sums{};
    std::array<PetscReal, maximum_count> maxima{};

private:
    PetscReal least_product_ = 1;  ///< the least size of a multiplier times its distance
    PetscReal energy_ = 1;
};

}  // namespace talweg::internal
