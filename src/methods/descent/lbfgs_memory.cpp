#include "methods/descent/lbfgs_memory.hpp"

#include <algorithm>
#include <cmath>

namespace talweg::internal {

namespace {

/// The products of each pair. The sums start with g.g.
enum Product { s_g, y_g, s_y, y_y, products_per_pair };

/// Entries of g and y that stay in the first cache while all pairs pass by.
constexpr std::size_t block_size = 1024;

void add_products(const PetscReal* s, const PetscReal* riesz_y, const PetscReal* g,
                  const PetscReal* y, std::size_t size, PetscReal* sums) {
    PetscReal sg = 0, yg = 0, sy = 0, yy = 0;
#pragma omp simd reduction(+ : sg, yg, sy, yy)
    for (std::size_t i = 0; i < size; ++i) {
        sg += s[i] * g[i];
        yg += riesz_y[i] * g[i];
        sy += s[i] * y[i];
        yy += riesz_y[i] * y[i];
    }
    sums[s_g] += sg;
    sums[y_g] += yg;
    sums[s_y] += sy;
    sums[y_y] += yy;
}

PetscReal sum_of_squares(const PetscReal* v, std::size_t size) {
    PetscReal sum = 0;
#pragma omp simd reduction(+ : sum)
    for (std::size_t i = 0; i < size; ++i) sum += v[i] * v[i];
    return sum;
}

}  // namespace

LbfgsMemory::LbfgsMemory(Model& model, std::size_t capacity)
    : pairs_(capacity + 1),
      sums_(1 + products_per_pair * capacity),
      alpha_(capacity),
      beta_(capacity),
      weights_(2 * capacity),
      terms_(2 * capacity),
      open_(2 * capacity) {
    for (Pair& pair : pairs_) {
        pair.s = model.new_variables();
        pair.y = model.new_variables();
        pair.riesz_y = model.traits().inner_product ? model.new_variables() : pair.y;
        pair.s_dot_y.resize(capacity);
        pair.y_dot_y.resize(capacity);
    }
}

void LbfgsMemory::reset(PetscReal gamma) {
    count_ = 0;
    gamma_ = gamma;
}

std::size_t LbfgsMemory::count_after_commit() const {
    return with_spare_ ? std::min(count_ + 1, capacity()) : count_;
}

std::span<PetscReal> LbfgsMemory::products(Vec g, bool with_spare) {
    with_spare_ = with_spare;
    const std::size_t count = count_after_commit();
    for (std::size_t k = 0; k < count; ++k) {
        const Pair& pair = !with_spare ? pairs_[k] : k == 0 ? spare() : pairs_[k - 1];
        open_[2 * k].emplace(pair.s);
        open_[2 * k + 1].emplace(pair.riesz_y);
    }
    const Reading gradient(g), y(spare().y);
    std::ranges::fill(sums_, 0);
    for (std::size_t first = 0; first < gradient.size(); first += block_size) {
        const std::size_t size = std::min(block_size, gradient.size() - first);
        sums_[0] += sum_of_squares(&gradient[first], size);
        for (std::size_t k = 0; k < count; ++k) {
            add_products(&(*open_[2 * k])[first], &(*open_[2 * k + 1])[first], &gradient[first],
                         &y[first], size, &sums_[1 + products_per_pair * k]);
        }
    }
    for (std::optional<Reading>& entries : open_) entries.reset();
    return {sums_.data(), 1 + products_per_pair * count};
}

void LbfgsMemory::commit() {
    count_ = count_after_commit();
    if (with_spare_) std::rotate(pairs_.begin(), pairs_.end() - 1, pairs_.end());
    gradient_norm_ = std::sqrt(sums_[0]);
    Pair& newest = pairs_[0];
    for (std::size_t k = 0; k < count_; ++k) {
        const PetscReal* sums = &sums_[1 + products_per_pair * k];
        pairs_[k].s_dot_g = sums[s_g];
        pairs_[k].y_dot_g = sums[y_g];
        if (!with_spare_) continue;
        newest.s_dot_y[k] = sums[s_y];
        newest.y_dot_y[k] = sums[y_y];
    }
    if (!with_spare_) return;
    // Rounding may have eaten the curvature that the line search saw.
    const PetscReal gamma = newest.s_dot_y[0] / newest.y_dot_y[0];
    if (gamma > 0 && std::isfinite(gamma)) {
        gamma_ = gamma;
    } else {
        count_ = 0;
    }
}

PetscReal LbfgsMemory::y_dot_y(std::size_t i, std::size_t j) const {
    return i < j ? pairs_[i].y_dot_y[j - i] : pairs_[j].y_dot_y[i - j];
}

void LbfgsMemory::direction(Vec riesz_g, Vec p) {
    // From the newest pair to the oldest: alpha_k = s_k.q / s_k.y_k, and q -= alpha_k y_k.
    for (std::size_t k = 0; k < count_; ++k) {
        PetscReal s_dot_q = pairs_[k].s_dot_g;
        for (std::size_t j = 0; j < k; ++j) s_dot_q -= alpha_[j] * pairs_[j].s_dot_y[k - j];
        alpha_[k] = s_dot_q / pairs_[k].s_dot_y[0];
    }
    // From r = gamma M^-1 q and back: beta_k = y_k.r / s_k.y_k, and r += (alpha_k - beta_k) s_k.
    for (std::size_t k = count_; k-- > 0;) {
        const Pair& pair = pairs_[k];
        PetscReal y_dot_r = pair.y_dot_g;
        for (std::size_t j = 0; j < count_; ++j) y_dot_r -= alpha_[j] * y_dot_y(j, k);
        y_dot_r *= gamma_;
        for (std::size_t j = k + 1; j < count_; ++j) {
            y_dot_r += (alpha_[j] - beta_[j]) * pair.s_dot_y[j - k];
        }
        beta_[k] = y_dot_r / pair.s_dot_y[0];
        terms_[2 * k] = pair.s;
        weights_[2 * k] = beta_[k] - alpha_[k];
        terms_[2 * k + 1] = pair.riesz_y;
        weights_[2 * k + 1] = gamma_ * alpha_[k];
    }
    check(VecAXPBY(p, -gamma_, 0, riesz_g));
    check(VecMAXPY(p, static_cast<PetscInt>(2 * count_), weights_.data(), terms_.data()));
}

void LbfgsMemory::archive(Archive& archive) {
    archive.number("pairs", count_);
    archive.number("gamma", gamma_);
    archive.number("gradient_norm", gradient_norm_);
    count_ = std::min(count_, capacity());  // a resumed run may keep fewer
    for (std::size_t k = 0; k < count_; ++k) {
        Pair& pair = pairs_[k];
        const std::string name = "pair" + std::to_string(k) + "_";
        archive.variables(name + "s", pair.s);
        archive.variables(name + "y", pair.riesz_y);  // only the spare pair's own y is ever read
        archive.numbers(name + "s_dot_y", pair.s_dot_y);
        archive.numbers(name + "y_dot_y", pair.y_dot_y);
        archive.number(name + "s_dot_g", pair.s_dot_g);
        archive.number(name + "y_dot_g", pair.y_dot_g);
        pair.s_dot_y.resize(capacity());
        pair.y_dot_y.resize(capacity());
    }
}

}  // namespace talweg::internal
