#include "line_search/sample.hpp"

#include <cmath>

#include "petsc/vectors.hpp"

namespace talweg::internal {

namespace {

/// Unlike std::max it takes values, so that loops vectorize. NaN shows in the sums instead.
PetscReal greater(PetscReal a, PetscReal b) { return a > b ? a : b; }

template <bool bounded, bool quadratic>
Comparison fused_pass(const Sample& from, const Sample& to, const ComparisonData& data) {
    const Reading x0(from.x), g0(from.g), x1(to.x), b(data.linear);
    const Reading lower(data.lower), upper(data.upper);
    const Writing g1(to.g);
    const PetscReal tolerance = data.tolerance;
    const PetscReal share_of_b = data.add_linear ? 1 : 0;
    const std::size_t size = x0.size();
    PetscReal twice_f = 0, gs = 0, sy = 0, ss = 0, yy = 0;
    PetscReal x_size = 0, g_size = 0, free_size = 0, s_size = 0;
#pragma omp simd reduction(+ : twice_f, gs, sy, ss, yy) reduction(max : x_size, g_size, free_size, s_size)
    for (std::size_t i = 0; i < size; ++i) {
        const PetscReal x = x1[i];
        PetscReal g = g1[i];
        if constexpr (quadratic) {
            g += share_of_b * b[i];
            g1[i] = g;
            twice_f += x * (g + b[i]);
        }
        const PetscReal s = x - x0[i];
        PetscReal y = g - g0[i];
        if constexpr (bounded) {
            const PetscReal near = tolerance * greater(std::abs(x), 1);
            const PetscReal down = x - lower[i] > near ? g : 0;
            const PetscReal up = upper[i] - x > near ? -g : 0;
            free_size = greater(free_size, greater(down, up));
            y = s != 0 ? y : 0;
        }
        gs += g0[i] * s;
        sy += s * y;
        ss += s * s;
        yy += y * y;
        x_size = greater(x_size, std::abs(x));
        g_size = greater(g_size, std::abs(g));
        s_size = greater(s_size, std::abs(s));
    }
    // A simd maximum over no entries is minus infinity.
    return {{twice_f / 2, gs, sy, ss, yy},
            {greater(x_size, 0), greater(g_size, 0), greater(bounded ? free_size : g_size, 0),
             greater(s_size, 0)}};
}

}  // namespace

Comparison compare(const Sample& from, const Sample& to, const ComparisonData& data) {
    if (data.lower) {
        return (data.linear ? fused_pass<true, true> : fused_pass<true, false>)(from, to, data);
    }
    return (data.linear ? fused_pass<false, true> : fused_pass<false, false>)(from, to, data);
}

}  // namespace talweg::internal
