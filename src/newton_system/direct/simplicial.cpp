#include <utility>
#include <vector>

#include "newton_system/direct/factorization.hpp"
#include "newton_system/direct/gathered_matrix.hpp"
#include "petsc/matrices.hpp"
#include "petsc/team.hpp"
#include "petsc/vectors.hpp"
#include "system/memory.hpp"

namespace talweg::internal {

namespace {

#if defined(PETSC_HAVE_SUITESPARSE)
constexpr MatOrderingType minimum_degree = MATORDERINGAMD;
#else
constexpr MatOrderingType minimum_degree = MATORDERINGND;
#endif

struct Cost {
    PetscReal entries = 0;
    PetscReal operations = 0;
};

/// The size of the factor under an ordering, by walks up the elimination tree. It gives up, with
/// nothing, as soon as the operations exceed `limit`.
std::optional<Cost> cost_of(Mat matrix, IS ordering, PetscReal limit) {
    const LocalRows rows(matrix);
    const PetscInt n = rows.rows();
    const PetscInt* order = nullptr;
    check(ISGetIndices(ordering, &order));
    std::vector<PetscInt> position(n), parent(n, -1), visited(n, -1), count(n, 0);
    for (PetscInt k = 0; k < n; ++k) position[order[k]] = k;
    Cost cost;
    for (PetscInt k = 0; k < n && cost.operations <= limit; ++k) {
        for (PetscInt e = rows.own().starts[order[k]]; e < rows.own().starts[order[k] + 1]; ++e) {
            for (PetscInt j = position[rows.own().columns[e]]; j < k && visited[j] != k;
                 j = parent[j]) {
                if (parent[j] < 0) parent[j] = k;
                visited[j] = k;
                cost.entries += 1;
                cost.operations += 2 * static_cast<PetscReal>(++count[j]);
            }
        }
    }
    check(ISRestoreIndices(ordering, &order));
    return cost.operations <= limit ? std::optional(cost) : std::nullopt;
}

class Simplicial final : public Factorization {
public:
    explicit Simplicial(Mat matrix) : given_(matrix), team_(PetscObjectComm(as_object(matrix))) {
        if (team_.size() > 1) gathering_.emplace(matrix);
        check(MatFactorInfoInitialize(&info_));
        info_.shifttype = MAT_SHIFT_NONE;
        info_.zeropivot = 0;
    }

    /// False if it would take more than so many operations.
    bool analyse(PetscReal most_operations) {
        std::optional<Cost> cost = Cost{};
        if (team_.rank() == 0) {
            Owned<IS> same;
            check(MatGetOrdering(whole(), minimum_degree, ordering_.out(), same.out()));
            cost = cost_of(whole(), ordering_, most_operations);
        }
        if (team_.any(!cost)) return false;
        cost_ = {team_.max(cost.value().entries), team_.max(cost.value().operations)};
        return true;
    }

    std::optional<PetscInt> factorize() override {
        if (!std::exchange(begun_, true)) begin();
        if (gathering_) gathering_->refresh();
        std::optional<PetscInt> negative = 0;
        if (factor_) {
            check(MatFactorClearError(factor_));
            check(MatCholeskyFactorNumeric(factor_, whole(), &info_));
            negative = negative_pivots_of(factor_);
        }
        const auto count = static_cast<PetscInt>(team_.sum(negative.value_or(-1)));
        return count < 0 ? std::nullopt : std::optional(count);
    }

    void solve(Vec rhs, Vec solution) const override {
        const auto by_factor = [&](Vec in, Vec out) { check(MatSolve(factor_, in, out)); };
        gathering_ ? gathering_->on_root(by_factor, rhs, solution) : by_factor(rhs, solution);
    }

    [[nodiscard]] PetscReal cost_in_solves() const override {
        return cost_.operations / (4 * cost_.entries + rows_of(given_));
    }

    void require_room(PetscReal factors) const override {
        // The symbolic phase holds the indices twice.
        const PetscReal bytes = (sizeof(PetscReal) + 2 * sizeof(PetscInt)) * cost_.entries;
        const PetscReal own = team_.rank() == 0 ? factors * bytes : 0;
        require_memory(team_.comm(), {own, own}, "the factorization");
    }

private:
    [[nodiscard]] Mat whole() const { return gathering_ ? gathering_->matrix() : Mat(given_); }

    void begin() {
        require_room(1);
        if (cost_.entries + rows_of(given_) >= static_cast<PetscReal>(PETSC_MAX_INT)) {
            throw Stop(Status::linear_solver_failed,
                       "the factor has more entries than PETSc's indices can count");
        }
        if (team_.rank() != 0) return;
        MatInfo stored;
        check(MatGetInfo(whole(), MAT_LOCAL, &stored));
        info_.fill = 1 + 2 * (cost_.entries + rows_of(given_)) / stored.nz_used;
        check(MatGetFactor(whole(), MATSOLVERPETSC, MAT_FACTOR_CHOLESKY, factor_.out()));
        check(MatCholeskyFactorSymbolic(factor_, whole(), ordering_, &info_));
    }

    Owned<Mat> given_;
    Team team_;
    std::optional<GatheredMatrix> gathering_;
    Owned<IS> ordering_;
    Owned<Mat> factor_;
    MatFactorInfo info_{};
    Cost cost_;
    bool begun_ = false;
};

}  // namespace

std::unique_ptr<Factorization> simplicial_factorization(Mat matrix, PetscReal most_operations) {
    auto factorization = std::make_unique<Simplicial>(matrix);
    return factorization->analyse(most_operations) ? std::move(factorization) : nullptr;
}

}  // namespace talweg::internal
