#pragma once

#include <petscmat.h>

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <span>
#include <vector>

#include "petsc/halo.hpp"

namespace talweg::internal {

/// An interpolation P from a coarse level to a fine one. Arrays on the coarse level hold this
/// rank's nodes, then room for ghosts: padded_size() in all.
class Transfer {
public:
    explicit Transfer(Mat interpolation);

    [[nodiscard]] std::size_t padded_size() const { return padded_size_; }

    /// coarse = P^T fine, where fine(i) gives the value of node i.
    template <class Value, class Fine>
    void restrict_to(std::span<Value> coarse, Fine fine) const {
        std::ranges::fill(coarse, Value{});
        for (std::size_t i = 0; i + 1 < starts_.size(); ++i) {
            const Value value = fine(i);
            for (const Entry& entry : row(i)) {
                coarse[entry.column] = coarse[entry.column] + entry.weight * value;
            }
        }
        halo_.add_back(coarse.data() + coarse_size_, coarse.data());
    }

    /// Calls take(i, value) with each entry of P coarse.
    template <class Value, class Take>
    void interpolate(std::span<Value> coarse, Take take) const {
        halo_.fetch(coarse.data(), coarse.data() + coarse_size_);
        for (std::size_t i = 0; i + 1 < starts_.size(); ++i) {
            Value value{};
            for (const Entry& entry : row(i)) value = value + entry.weight * coarse[entry.column];
            take(i, value);
        }
    }

    /// The row sums of P^T diag(fine) P: a mass matrix lumped, so that it stays diagonal.
    template <class Value, class Fine>
    void lump(std::span<Value> coarse, Fine fine) const {
        std::ranges::fill(coarse, Value{});
        for (std::size_t i = 0; i + 1 < starts_.size(); ++i) {
            PetscReal total = 0;
            for (const Entry& entry : row(i)) total += entry.weight;
            const Value value = std::abs(total) * fine(i);
            for (const Entry& entry : row(i)) {
                coarse[entry.column] = coarse[entry.column] + std::abs(entry.weight) * value;
            }
        }
        halo_.add_back(coarse.data() + coarse_size_, coarse.data());
    }

private:
    /// Rounding a weight only picks another coarse space, as good as the first.
    struct Entry {
        std::int32_t column;
        float weight;
    };

    [[nodiscard]] std::span<const Entry> row(std::size_t i) const {
        return {entries_.data() + starts_[i], entries_.data() + starts_[i + 1]};
    }

    std::vector<PetscInt> starts_;
    std::vector<Entry> entries_;
    std::size_t coarse_size_ = 0;
    std::size_t padded_size_ = 0;
    Halo halo_;
};

}  // namespace talweg::internal
