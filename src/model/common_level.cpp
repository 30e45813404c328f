#include "model/common_level.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <vector>

namespace talweg::internal {

namespace {

// All in factors of e.
constexpr int gap = 8;        ///< so many empty bins part two clusters
constexpr int top_share = 7;  ///< of the cluster that counts
constexpr int noise = 32;  ///< so far down, a cluster may be the rounding errors of the one above

struct Cluster {
    int top = 0, bottom = 0;
    PetscReal count = 0;
};

}  // namespace

void CommonLevel::add(PetscReal logarithm) {
    if (std::isnan(logarithm)) return;
    const auto bin = static_cast<int>(std::clamp<PetscReal>(logarithm + bins / 2.0, 0, bins - 1));
    totals_[bin] += 1;
    totals_[bins + bin] += logarithm;
}

bool CommonLevel::is_lone() const {
    return std::reduce(totals_.begin(), totals_.begin() + bins) == 1;
}

std::optional<PetscReal> CommonLevel::find(Team& team, bool with_outliers) {
    team.reduce(totals_);
    std::vector<Cluster> clusters;
    for (int bin = bins - 1; bin >= 0; --bin) {
        if (totals_[bin] == 0) continue;
        if (clusters.empty() || clusters.back().bottom - bin > gap) clusters.push_back({bin, bin});
        clusters.back().bottom = bin;
        clusters.back().count += totals_[bin];
    }
    if (clusters.empty()) return std::nullopt;
    const auto stands_out = [&](const Cluster& high, const Cluster& low) {
        return high.count <= low.count && (high.count == 1 || high.bottom - low.top < noise);
    };
    const bool skip = !with_outliers && clusters.size() > 1 && stands_out(clusters[0], clusters[1]);
    const int top = clusters[skip ? 1 : 0].top;
    PetscReal count = 0, sum = 0;
    for (int bin = top; bin >= std::max<int>(top - top_share, 0); --bin) {
        count += totals_[bin];
        sum += totals_[bins + bin];
    }
    return sum / count;
}

}  // namespace talweg::internal
