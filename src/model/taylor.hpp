#pragma once

#include <functional>
#include <optional>
#include <talweg/owned.hpp>
#include <vector>

#include "petsc/team.hpp"

namespace talweg::internal {

/// A function of x with values in a vector, and what is claimed to be its derivative at one point.
struct DerivativeClaim {
    Vec layout = nullptr;                            ///< of the values
    std::function<bool(Vec x, Vec value)> evaluate;  ///< false where x is rejected
    std::function<void(Vec direction, Vec change)> apply;
    /// The error that `apply` may make in any row, relative to its largest row.
    PetscReal inexactness = 0;
};

struct WrongEntry {
    PetscInt row = 0;
    PetscInt column = 0;
    PetscReal claimed = 0;
    PetscReal measured = 0;
};

struct TaylorOutcome {
    /// |F(x + hd) - F(x) - h F'd| for h = 1, 0.1, ..., without the steps that were rejected.
    std::vector<PetscReal> remainders;
    bool conclusive = false;
    bool wrong = false;
    /// Missing for a wrong derivative if noise in F hides every single entry.
    std::optional<WrongEntry> worst;
};

/// Compares a claimed derivative with central differences along one direction. Where they differ,
/// it takes the row that differs most, and finds the column by halving the direction's support.
class TaylorTest {
public:
    TaylorTest(const DerivativeClaim& claim, Vec point, Vec direction, Team& team);

    TaylorOutcome run();

private:
    struct Columns {
        PetscInt begin;
        PetscInt end;
    };
    /// The claim against the differences, in one row. Alike on every rank.
    struct Comparison {
        PetscInt row = -1;
        PetscReal claimed = 0;
        PetscReal measured = 0;
        PetscReal step = 0;  ///< the one at which the differences are steadiest
    };
    struct Quotient {
        PetscReal step;
        Owned<Vec> values;
    };

    void restrict_to(Columns columns);
    bool difference(PetscReal step, Vec quotient);
    void sweep(std::vector<PetscReal>* remainders = nullptr);
    std::optional<Comparison> worst_row(std::optional<PetscInt> only_row = {});
    PetscReal discrepancy(Columns columns, const Comparison& suspect);
    PetscInt worst_column(const Comparison& suspect);
    PetscReal entry(Vec v, PetscInt index);

    const DerivativeClaim& claim_;
    Vec point_;
    Vec whole_direction_;
    Team& team_;
    Owned<Vec> direction_, shifted_, value_, ahead_, claimed_;
    std::vector<Quotient> quotients_;
};

}  // namespace talweg::internal
