#pragma once

#include <array>
#include <span>
#include <vector>

#include "model/model.hpp"

namespace talweg::internal::interior {

using Reals = std::vector<PetscReal>;

/// This rank's inequalities, as one list. Side k says that `sign (bound[k] - v) >= 0`, where v is
/// a variable or a row's value, and the sign is +1 for an upper side and -1 for a lower one.
/// Equalities and fixed variables have no sides.
class Sides {
public:
    explicit Sides(const Model& model);

    [[nodiscard]] std::size_t size() const { return index_.size(); }
    /// Over all ranks.
    [[nodiscard]] PetscReal total() const { return total_; }
    [[nodiscard]] bool any_fixed() const { return any_fixed_; }
    [[nodiscard]] std::span<const PetscInt> fixed_variables() const { return fixed_; }
    [[nodiscard]] std::span<const PetscInt> equalities() const { return equalities_; }

    /// Call visit(k, local index of the variable or row, sign) for each side of that kind.
    template <class Visit>
    void of_variables(Visit&& visit) const {
        walk(0, visit);
    }
    template <class Visit>
    void of_rows(Visit&& visit) const {
        walk(2, visit);
    }
    /// Calls visit(k, the entry of `variables` or of `rows` that side k bounds, sign).
    template <class Span, class Visit>
    void each(const Span& variables, const Span& rows, Visit&& visit) const {
        of_variables(
            [&](std::size_t k, PetscInt i, PetscReal sign) { visit(k, variables[i], sign); });
        of_rows([&](std::size_t k, PetscInt j, PetscReal sign) { visit(k, rows[j], sign); });
    }

    Reals bound;

private:
    template <class Visit>
    void walk(std::size_t first, Visit& visit) const {
        for (std::size_t k = starts_[first]; k < starts_[first + 1]; ++k) visit(k, index_[k], -1.0);
        for (std::size_t k = starts_[first + 1]; k < starts_[first + 2]; ++k)
            visit(k, index_[k], 1.0);
    }

    std::vector<PetscInt> index_, fixed_, equalities_;
    std::array<std::size_t, 5> starts_{};  ///< lower and upper sides of variables, then of rows
    PetscReal total_ = 0;
    bool any_fixed_ = false;
};

}  // namespace talweg::internal::interior
