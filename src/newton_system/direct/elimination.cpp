#include "newton_system/direct/elimination.hpp"

#include <algorithm>
#include <cmath>

#include "petsc/halo.hpp"
#include "petsc/matrices.hpp"
#include "petsc/vectors.hpp"

namespace talweg::internal {

namespace {

/// A variable in more rows than this would fill the reduced matrix.
constexpr PetscInt dense = 100;

/// Of the static shift, as a relative one: the least shift becomes a few rounding errors.
constexpr PetscReal relative_share = 1e-6;

/// The entries of v at all columns of LocalRows::for_each.
std::vector<PetscReal> by_column(const LocalRows& rows, Vec v) {
    const std::vector<PetscReal> ghosts = Halo(rows, v).fetch(v);
    const Reading own(v);
    std::vector<PetscReal> values(own.begin(), own.end());
    values.insert(values.end(), ghosts.begin(), ghosts.end());
    return values;
}

}  // namespace

Elimination::Elimination(Mat kkt, const Model& model) : kkt_(kkt) {
    check(MatCreateVecs(kkt, inverse_pivots_.out(), nullptr));
    assign_roles(model);
    worthwhile_ = model.team().any(std::ranges::count(roles_, Role::eliminated) > 0);
    if (worthwhile_) build_expansion();
}

void Elimination::assign_roles(const Model& model) {
    const LocalRows rows(kkt_);
    const PetscInt variables = rows.rows() - local_size(model.row_lower());
    Vec marks = inverse_pivots_;
    const auto mark = [&](auto chosen) {
        PetscInt i = 0;
        for (PetscReal& entry : Writing(marks)) entry = chosen(i++);
        return by_column(rows, marks);
    };

    const std::vector<PetscReal> is_variable = mark([&](PetscInt i) { return i < variables; });
    std::vector<PetscInt> neighbours(rows.rows());
    rows.for_each([&](PetscInt i, PetscInt j, PetscReal) {
        neighbours[i] =
            std::min(neighbours[i] + (j != i && is_variable[j] != 0 ? 2 * dense : 1), 2 * dense);
    });
    // A variable without bounds or curvature has no pivot to speak of.
    const Owned<Vec> curvatures = model.new_variables();
    if (Mat hessian = model.quadratic()->matrix) check(MatGetDiagonal(as_aij(hessian), curvatures));
    const Reading lower(model.lower()), upper(model.upper()), curvature(curvatures);
    roles_.assign(rows.rows(), Role::row);
    for (PetscInt i = 0; i < variables; ++i) {
        const bool has_pivot =
            curvature[i] > 0 || (!lower.empty() && (is_bound(lower[i]) || is_bound(upper[i])));
        roles_[i] = has_pivot && neighbours[i] <= dense ? Role::eliminated : Role::variable;
    }

    const std::vector<PetscReal> remains =
        mark([&](PetscInt i) { return roles_[i] == Role::variable; });
    rows.for_each([&](PetscInt i, PetscInt j, PetscReal) {
        if (i >= variables && remains[j] != 0) roles_[i] = Role::row_of_variable;
    });
}

/// U has K's entry (i, j) if i is eliminated and j is not, or if both are one unknown that remains.
void Elimination::build_expansion() {
    const LocalRows rows(kkt_);
    const auto remaining =
        static_cast<PetscInt>(rows.rows() - std::ranges::count(roles_, Role::eliminated));
    check(VecCreate(comm_of(inverse_pivots_), reduced_rhs_.out()));
    check(VecSetSizes(reduced_rhs_, remaining, PETSC_DETERMINE));
    check(VecSetType(reduced_rhs_, VECSTANDARD));
    reduced_solution_ = filled_like(reduced_rhs_);
    {
        const Writing number(inverse_pivots_);
        auto next = static_cast<PetscReal>(first_index(reduced_rhs_));
        for (std::size_t i = 0; i < number.size(); ++i)
            number[i] = roles_[i] == Role::eliminated ? -1 : next++;
    }
    const std::vector<PetscReal> reduced_index = by_column(rows, inverse_pivots_);
    std::vector<PetscInt> row_indices, column_indices;
    rows.for_each([&](PetscInt i, PetscInt j, PetscReal) {
        if ((roles_[i] == Role::eliminated) == (i == j)) return;
        row_indices.push_back(rows.first_column() + i);
        column_indices.push_back(static_cast<PetscInt>(reduced_index[j]));
    });
    entries_ = row_indices.size();
    expansion_ = aij_with_pattern(comm_of(inverse_pivots_), rows.rows(), remaining, row_indices,
                                  column_indices);
}

Mat Elimination::reduce(PetscReal shift) {
    check(MatGetDiagonal(kkt_, inverse_pivots_));
    std::vector<PetscReal> values;
    values.reserve(entries_);
    {
        const Writing inverse(inverse_pivots_);
        for (std::size_t i = 0; i < inverse.size(); ++i) {
            inverse[i] = roles_[i] == Role::eliminated ? 1 / inverse[i] : 0;
        }
        LocalRows(kkt_).for_each([&](PetscInt i, PetscInt j, PetscReal value) {
            if ((roles_[i] == Role::eliminated) != (i == j))
                values.push_back(i == j ? 1 : -inverse[i] * value);
        });
    }
    check(MatSetValuesCOO(expansion_, values.data(), INSERT_VALUES));
    Mat product = reduced_;
    check(MatPtAP(kkt_, expansion_, product ? MAT_REUSE_MATRIX : MAT_INITIAL_MATRIX, 2,
                  product ? &product : reduced_.out()));
    check(MatSetOption(reduced_, MAT_SYMMETRIC, PETSC_TRUE));

    check(MatGetDiagonal(reduced_, reduced_rhs_));
    {
        const Writing diagonal(reduced_rhs_);
        auto entry = diagonal.begin();
        for (const Role role : roles_) {
            if (role == Role::eliminated) continue;
            *entry *= 1 + relative_share * shift;
            if (role != Role::row) *entry += role == Role::variable ? shift : -shift;
            ++entry;
        }
    }
    check(MatDiagonalSet(reduced_, reduced_rhs_, INSERT_VALUES));
    return reduced_;
}

}  // namespace talweg::internal
