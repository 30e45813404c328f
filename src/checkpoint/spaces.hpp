#pragma once

#include <optional>

#include "checkpoint/manifest.hpp"
#include "model/model.hpp"
#include "petsc/natural_order.hpp"

namespace talweg::internal {

/// The natural orders of a problem's variables and rows.
class Spaces {
public:
    Spaces(const Model& model, Vec x) : variables_(x, model.team()) {
        const Constraints& rows = model.problem().constraints;
        if (model.row_lower()) rows_.emplace(rows.lower ? rows.lower : rows.upper, model.team(), x);
    }

    [[nodiscard]] bool on_grid() const {
        return variables_.on_grid() && (!rows_ || rows_->on_grid());
    }
    [[nodiscard]] bool has(Space space) const { return space == variable_space || rows_; }
    NaturalOrder& operator[](Space space) {
        return space == row_space ? rows_.value() : variables_;
    }

private:
    NaturalOrder variables_;
    std::optional<NaturalOrder> rows_;
};

}  // namespace talweg::internal
