#include "line_search/sample.hpp"

#include <algorithm>
#include <cstring>

#include "petsc/vectors.hpp"

namespace talweg::internal {

namespace {

/// Two entries in one register. Compilers make slow code of a plain loop with so many maxima.
using Lanes = PetscReal __attribute__((vector_size(2 * sizeof(PetscReal))));

/// NaN may get lost here, and shows in the sums.
Lanes greater(Lanes a, Lanes b) { return a > b ? a : b; }
Lanes magnitude(Lanes a) { return greater(a, -a); }

/// A last odd entry shares its register with a zero.
template <std::size_t count>
Lanes load(std::span<const PetscReal> entries, std::size_t i) {
    Lanes lanes{};
    std::memcpy(&lanes, &entries[i], count * sizeof(PetscReal));
    return lanes;
}

template <bool bounded, bool quadratic>
class FusedPass {
public:
    FusedPass(const Sample& from, const Sample& to, const ComparisonData& data)
        : x0_(from.x),
          g0_(from.g),
          x1_(to.x),
          b_(data.linear),
          lower_(data.lower),
          upper_(data.upper),
          g1_(to.g),
          share_of_b_(data.add_linear ? 1 : 0) {}

    [[nodiscard]] Comparison run() const {
        Totals totals;
        const std::size_t size = x0_.size();
        for (std::size_t i = 0; i + 1 < size; i += 2) add<2>(i, totals);
        if (size % 2 == 1) add<1>(size - 1, totals);

        const auto sum = [](Lanes v) { return v[0] + v[1]; };
        const auto max = [](Lanes v) { return std::max(v[0], v[1]); };
        return {
            {sum(totals.twice_f) / 2, sum(totals.gs), sum(totals.sy), sum(totals.ss),
             sum(totals.yy)},
            {max(totals.x), max(totals.g), max(bounded ? totals.free_g : totals.g), max(totals.s)}};
    }

private:
    struct Totals {
        Lanes twice_f{}, gs{}, sy{}, ss{}, yy{};  // sums
        Lanes x{}, g{}, free_g{}, s{};            // maxima
    };

    template <std::size_t count>
    [[gnu::always_inline]] void add(std::size_t i, Totals& totals) const {
        constexpr Lanes zero{};
        const Lanes x = load<count>(x1_, i);
        const Lanes s = x - load<count>(x0_, i);
        const Lanes g0 = load<count>(g0_, i);
        Lanes g = load<count>(g1_, i);
        if constexpr (quadratic) {
            const Lanes b = load<count>(b_, i);
            g += share_of_b_ * b;
            totals.twice_f += x * (g + b);
            for (std::size_t lane = 0; lane < count; ++lane) g1_[i + lane] = g[lane];
        }
        Lanes y = g - g0;
        if constexpr (bounded) {
            const Lanes down = x > load<count>(lower_, i) ? g : zero;
            const Lanes up = x < load<count>(upper_, i) ? -g : zero;
            totals.free_g = greater(totals.free_g, greater(down, up));
            y = s != zero ? y : zero;
        } else {
            totals.s = greater(totals.s, magnitude(s));
        }
        totals.gs += g0 * s;
        totals.sy += s * y;
        totals.ss += s * s;
        totals.yy += y * y;
        totals.x = greater(totals.x, magnitude(x));
        totals.g = greater(totals.g, magnitude(g));
    }

    Reading x0_, g0_, x1_, b_, lower_, upper_;
    Writing g1_;
    PetscReal share_of_b_;
};

Comparison fused_pass(const Sample& from, const Sample& to, const ComparisonData& data) {
    if (data.lower) {
        return data.linear ? FusedPass<true, true>(from, to, data).run()
                           : FusedPass<true, false>(from, to, data).run();
    }
    return data.linear ? FusedPass<false, true>(from, to, data).run()
                       : FusedPass<false, false>(from, to, data).run();
}

}  // namespace

Comparison compare(const Sample& from, const Sample& to, const ComparisonData& data) {
    Comparison comparison = fused_pass(from, to, data);
    if (!data.diagonal) return comparison;
    const Reading x0(from.x), g0(from.g), x1(to.x), g1(to.g), diagonal(data.diagonal);
    PetscReal ss = 0, yy = 0;
    for (std::size_t i = 0; i < diagonal.size(); ++i) {
        const PetscReal s = x1[i] - x0[i], y = s != 0 ? g1[i] - g0[i] : 0;
        ss += s * s / diagonal[i];
        yy += y * y * diagonal[i];
    }
    comparison.sums[Comparison::scaled_s] = ss;
    comparison.sums[Comparison::scaled_y] = yy;
    return comparison;
}

}  // namespace talweg::internal
