#pragma once

#include <petscdmda.h>

#include <array>
#include <numeric>

#include "petsc/krylov.hpp"
#include "petsc/nesting.hpp"
#include "petsc/vectors.hpp"
#include "support/fixtures.hpp"

// The same small vectors and matrices in each of PETSc's forms.

namespace testing {

inline constexpr std::array vector_forms{"plain", "ghosted", "dm", "nest"};
inline constexpr std::array matrix_forms{"aij",  "baij",       "sbaij",  "dense",
                                         "nest", "transposed", "normal", "shell"};

class Forms {
public:
    static constexpr PetscInt size = 12;

    /// On three ranks the middle one is empty, which only a DMDA cannot be.
    explicit Forms(std::string of_vectors) : form_(std::move(of_vectors)) {
        const std::vector<PetscInt> shares = ranks() == 1    ? std::vector<PetscInt>{size}
                                             : form_ == "dm" ? std::vector<PetscInt>{4, 4, 4}
                                                             : std::vector<PetscInt>{8, 0, 4};
        own_ = shares.at(rank());
        first_ = std::accumulate(shares.begin(), shares.begin() + rank(), PetscInt{0});
        if (form_ == "ghosted") {
            const PetscInt ghost = (first_ + own_) % size;
            check(VecCreateGhost(PETSC_COMM_WORLD, own_, size, ranks() > 1, &ghost, like_.out()));
        } else if (form_ == "dm") {
            Owned<DM> grid;
            check(DMDACreate1d(PETSC_COMM_WORLD, DM_BOUNDARY_NONE, size, 1, 1, shares.data(),
                               grid.out()));
            check(DMSetUp(grid));
            check(DMCreateGlobalVector(grid, like_.out()));
        } else if (form_ == "nest") {
            const Owned<Vec> a = plain(own_ / 2), b = plain(own_ / 2);
            std::array<Vec, 2> parts{a, b};
            check(VecCreateNest(PETSC_COMM_WORLD, 2, nullptr, parts.data(), like_.out()));
        } else {
            like_ = plain(own_);
        }
    }

    [[nodiscard]] Owned<Vec> vector(const Values& values) const {
        Owned<Vec> v = talweg::internal::filled_like(like_);
        std::copy_n(values.begin() + first_, own_, talweg::internal::Writing(v).begin());
        return v;
    }
    [[nodiscard]] static Values values_of(Vec v) { return gathered(talweg::internal::flat(v)); }

    /// Whether a callback could use it as it does its own vectors.
    [[nodiscard]] bool has_form(Vec v) const {
        DM grid = nullptr;
        Vec local = nullptr;
        if (form_ == "dm") return check(VecGetDM(v, &grid)), grid != nullptr;
        if (form_ != "ghosted") return talweg::internal::is_nest(v) == (form_ == "nest");
        check(VecGhostGetLocalForm(v, &local));
        const bool ghosted = local != nullptr;
        check(VecGhostRestoreLocalForm(v, &local));
        return ghosted;
    }

    /// C^T C.
    [[nodiscard]] Owned<Mat> gram_matrix(const Rows& factor, const std::string& form) const {
        Owned<Mat> result;
        const Owned<Mat> whole = aij(gram(factor));
        check(MatSetOption(whole, MAT_SYMMETRIC, PETSC_TRUE));
        if (form == "nest") return nest_of(whole);
        if (form == "shell") {
            result = talweg::internal::symmetric_shell(like_, [whole, this](Vec in, Vec out) {
                if (form_ == "nest" && !(has_form(in) && has_form(out)))
                    throw std::runtime_error("the shell got a flat vector");
                check(MatMult(whole, in, out));
            });
            if (form_ == "nest") make_vectors_like_ours(result);
            return result;
        }
        check(form == "normal" ? MatCreateNormal(aij(factor), result.out())
              : form == "transposed"
                  ? MatCreateTranspose(whole, result.out())
                  : MatConvert(whole, form.c_str(), MAT_INITIAL_MATRIX, result.out()));
        return result;
    }

    static Rows gram(const Rows& factor) {
        Rows product(size, Values(size));
        for (const Values& row : factor) {
            for (int k = 0; k < size * size; ++k)
                product[k / size][k % size] += row[k / size] * row[k % size];
        }
        return product;
    }

private:
    static Owned<Vec> plain(PetscInt own) {
        return talweg::internal::new_vector(PETSC_COMM_WORLD, own);
    }

    void make_vectors_like_ours(Mat shell) const {
        using talweg::internal::as_object;
        const auto create = [](Mat matrix, Vec* row, Vec* column) {
            PetscObject like = nullptr;
            check(PetscObjectQuery(as_object(matrix), "like", &like));
            for (Vec* made : {row, column}) {
                if (made) check(VecDuplicate(reinterpret_cast<Vec>(like), made));
            }
            return PetscErrorCode{};
        };
        check(PetscObjectCompose(as_object(shell), "like", as_object(like_)));
        check(
            MatShellSetOperation(shell, MATOP_CREATE_VECS, reinterpret_cast<void (*)()>(+create)));
    }

    [[nodiscard]] Owned<Mat> aij(const Rows& rows) const {
        Owned<Mat> matrix;
        check(MatCreateAIJ(PETSC_COMM_WORLD, own_, own_, size, size, own_, nullptr, size - own_,
                           nullptr, matrix.out()));
        check(MatSetBlockSize(matrix, 2));
        for (PetscInt i = first_; i < first_ + own_; ++i) {
            for (PetscInt j = 0; j < size; ++j) {
                if (rows[i][j] != 0) check(MatSetValue(matrix, i, j, rows[i][j], INSERT_VALUES));
            }
        }
        check(MatAssemblyBegin(matrix, MAT_FINAL_ASSEMBLY));
        check(MatAssemblyEnd(matrix, MAT_FINAL_ASSEMBLY));
        return matrix;
    }

    /// Of a symmetric matrix, with blocks in four forms.
    [[nodiscard]] Owned<Mat> nest_of(Mat whole) const {
        std::array<Owned<IS>, 2> halves;
        for (const int k : {0, 1})
            check(ISCreateStride(PETSC_COMM_WORLD, own_ / 2, first_ + k * own_ / 2, 1,
                                 halves[k].out()));
        const auto block = [&](int i, int j, MatType type) {
            Owned<Mat> part, converted;
            check(MatCreateSubMatrix(whole, halves[i], halves[j], MAT_INITIAL_MATRIX, part.out()));
            if (i == j) check(MatSetOption(part, MAT_SYMMETRIC, PETSC_TRUE));
            check(MatConvert(part, type, MAT_INITIAL_MATRIX, converted.out()));
            return converted;
        };
        const Owned<Mat> first = block(0, 0, MATSBAIJ), above = block(0, 1, MATAIJ),
                         last = block(1, 1, MATDENSE);
        Owned<Mat> below, nest;
        check(MatCreateTranspose(above, below.out()));
        const std::array<Mat, 4> blocks{first, above, below, last};
        check(MatCreateNest(PETSC_COMM_WORLD, 2, nullptr, 2, nullptr, blocks.data(), nest.out()));
        if (form_ == "nest") check(MatNestSetVecType(nest, VECNEST));
        check(MatAssemblyBegin(nest, MAT_FINAL_ASSEMBLY));
        check(MatAssemblyEnd(nest, MAT_FINAL_ASSEMBLY));
        return nest;
    }

    std::string form_;
    PetscInt own_ = 0, first_ = 0;
    Owned<Vec> like_;
};

}  // namespace testing
