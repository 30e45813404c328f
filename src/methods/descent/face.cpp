#include "methods/descent/face.hpp"

#include <petscblaslapack.h>

#include <algorithm>
#include <array>

namespace talweg::internal {

namespace {

/// Variables whose entries of all columns stay in the cache.
constexpr std::size_t block_size = 256;
/// x + (bound - x) may fall short of the bound by rounding.
constexpr PetscReal overshoot = 1 + 4 * PETSC_MACHINE_EPSILON;

}  // namespace

Face::Face(Model& model, std::size_t most_pairs)
    : model_(model),
      places_(local_size(model.layout())),
      plain_step_(model.new_variables()),
      sums_(triangles + (2 * most_pairs + 1) * (2 * most_pairs + 2)),
      block_(block_size * (2 * most_pairs + 1)),
      open_(2 * most_pairs) {}

/// `down` and `up` are the ways to the bounds.
Face::Place Face::place_of(PetscReal move, PetscReal down, PetscReal up) {
    if (move < down || down == up) return Place::lower;
    return move > up ? Place::upper : Place::free;
}

void Face::choose(const Sample& sample, Vec diagonal, Vec wish) {
    const Reading x(sample.x), g(sample.g), scale(diagonal), move(wish);
    const Reading lower(model_.lower()), upper(model_.upper());
    const Writing p(plain_step_);
    for (std::size_t i = 0; i < x.size(); ++i) {
        const PetscReal down = lower[i] - x[i], up = upper[i] - x[i];
        places_[i] = place_of(move[i], down, up);
        const PetscReal way = places_[i] == Place::lower ? down : up;
        p[i] = places_[i] == Place::free ? -scale[i] * g[i] : overshoot * way;
    }
}

Face::Review Face::review(const Sample& sample, Vec wish) const {
    const Reading x(sample.x), g(sample.g), move(wish), p(plain_step_);
    const Reading lower(model_.lower()), upper(model_.upper());
    std::array<PetscReal, 2> sums{};
    auto& [g_dot_s, misplaced] = sums;
    for (std::size_t i = 0; i < x.size(); ++i) {
        const PetscReal down = lower[i] - x[i], up = upper[i] - x[i];
        g_dot_s += g[i] * (places_[i] == Place::free ? std::clamp(move[i], down, up) : p[i]);
        misplaced += places_[i] != place_of(move[i], down, up);
    }
    model_.team().reduce(sums);
    return {g_dot_s, misplaced == 0};
}

/// A move downhill may overshoot its bound, so that a shorter step gets there too. One uphill ends
/// at the bound, so that every shorter step descends if the whole one does.
void Face::complete(const Sample& sample, Vec wish, Vec out) const {
    const Reading x(sample.x), g(sample.g), move(wish), p(plain_step_);
    const Reading lower(model_.lower()), upper(model_.upper());
    const Writing step(out);
    for (std::size_t i = 0; i < step.size(); ++i) {
        const PetscReal down = lower[i] - x[i], up = upper[i] - x[i];
        const bool agrees = places_[i] == Place::free || places_[i] == place_of(move[i], down, up);
        step[i] = agrees ? move[i] : p[i];
        if (g[i] * step[i] > 0) step[i] = std::clamp(step[i], overshoot * down, overshoot * up);
    }
}

std::span<PetscReal> Face::products(std::span<const Vec> pairs, Vec diagonal, Vec g) {
    columns_ = pairs.size() + 1;
    const std::span sums(sums_.data(), triangles + columns_ * (columns_ + 1));
    std::ranges::fill(sums, 0);
    for (std::size_t j = 0; j < pairs.size(); ++j) open_[j].emplace(pairs[j]);
    const Reading p(plain_step_), scale(diagonal), gradient(g);

    // The rows of a block are sorted: free variables from the front, and held ones from the back.
    std::array<std::size_t, block_size> variable{};
    std::array<PetscReal, block_size> root{}, inverse_root{};
    PetscReal gp = 0, gg = 0;
    for (std::size_t first = 0; first < p.size(); first += block_size) {
        const std::size_t rows = std::min(block_size, p.size() - first);
        std::size_t front = 0, back = rows;
        for (std::size_t i = first; i < first + rows; ++i) {
            if (places_[i] == Place::free) {
                variable[front++] = i;
                gg += gradient[i] * gradient[i];
            } else {
                variable[--back] = i;
                gp += gradient[i] * p[i];
            }
        }
#pragma omp simd
        for (std::size_t k = 0; k < rows; ++k) {
            root[k] = std::sqrt(scale[variable[k]]);
            inverse_root[k] = 1 / root[k];
        }
        for (std::size_t j = 0; j < columns_; ++j) {
            const PetscReal* entries = j < pairs.size() ? open_[j].value().data() : p.data();
            const auto& factor = j % 2 == 0 ? inverse_root : root;
            PetscReal* column = &block_[j * block_size];
#pragma omp simd
            for (std::size_t k = 0; k < rows; ++k) column[k] = factor[k] * entries[variable[k]];
        }
        add_block(front, rows);
    }
    for (std::optional<Reading>& entries : open_) entries.reset();
    sums[slope] = gp;
    sums[g_dot_g] = gg;
    return sums;
}

void Face::add_block(std::size_t free_rows, std::size_t rows) {
    const auto add = [&](bool held, std::size_t first, std::size_t end) {
        const auto size = static_cast<PetscBLASInt>(columns_);
        const auto count = static_cast<PetscBLASInt>(end - first);
        const PetscBLASInt block_height = block_size, height = size + 1;
        const PetscReal one = 1;
        BLASsyrk_(held ? "U" : "L", "T", &size, &count, &one, &block_[first], &block_height, &one,
                  &sums_[at(0, 0, held)], &height);
    };
    if (free_rows > 0) add(false, 0, free_rows);
    if (free_rows < rows) add(true, free_rows, rows);
}

std::size_t Face::at(std::size_t i, std::size_t j, bool held) const {
    const std::size_t low = std::min(i, j), high = std::max(i, j), height = columns_ + 1;
    return triangles + (held ? high * height + low : low * height + high + 1);
}

void Face::subtract(std::size_t i, PetscReal factor, std::size_t j) {
    for (const bool held : {false, true}) {
        const auto product = [&](std::size_t a, std::size_t b) -> PetscReal& {
            return sums_[at(a, b, held)];
        };
        product(i, i) += factor * (factor * product(j, j) - 2 * product(i, j));
        for (std::size_t k = 0; k < columns_; ++k) {
            if (k != i) product(i, k) -= factor * product(j, k);
        }
    }
}

}  // namespace talweg::internal
