#include "python/matrix_sum.hpp"

#include <array>

namespace talweg::python {

namespace {

/// This rank's own columns of an AIJ matrix, or all others.
struct Block {
    Mat matrix = nullptr;
    const PetscInt* global_columns = nullptr;  ///< null for its own

    [[nodiscard]] PetscInt named(PetscInt column) const {
        return global_columns ? global_columns[column] : column;
    }
};

std::array<Block, 2> blocks_of(Mat aij) {
    PetscBool distributed = PETSC_FALSE;
    check(PetscObjectTypeCompare(reinterpret_cast<PetscObject>(aij), MATMPIAIJ, &distributed));
    std::array<Block, 2> blocks{Block{aij}};
    auto& [own, others] = blocks;
    if (distributed)
        check(MatMPIAIJGetSeqAIJ(aij, &own.matrix, &others.matrix, &others.global_columns));
    return blocks;
}

/// The columns of a row ascend, so both rows are walked once.
bool add(const Block& sum, PetscReal weight, const Block& term) {
    if (!sum.matrix || !term.matrix) return true;  // one rank has no other columns
    const PetscInt *starts = nullptr, *columns = nullptr;
    const PetscInt *term_starts = nullptr, *term_columns = nullptr;
    PetscReal *values = nullptr, *term_values = nullptr;
    PetscInt rows = 0;
    check(MatGetLocalSize(sum.matrix, &rows, nullptr));
    check(MatSeqAIJGetCSRAndMemType(sum.matrix, &starts, &columns, &values, nullptr));
    check(
        MatSeqAIJGetCSRAndMemType(term.matrix, &term_starts, &term_columns, &term_values, nullptr));
    for (PetscInt i = 0; i < rows; ++i) {
        PetscInt place = starts[i];
        for (PetscInt k = term_starts[i]; k < term_starts[i + 1]; ++k) {
            const PetscInt column = term.named(term_columns[k]);
            while (place < starts[i + 1] && sum.named(columns[place]) != column) ++place;
            if (place == starts[i + 1]) return false;
            values[place] += weight * term_values[k];
        }
    }
    return true;
}

}  // namespace

bool sum_within_pattern(const Owned<Mat>& sum,
                        const std::vector<std::pair<PetscReal, Owned<Mat>>>& terms) {
    check(MatZeroEntries(sum));  // which also tells PETSc that the values change
    const std::array ours = blocks_of(sum);
    for (const auto& [weight, term] : terms) {
        const std::array theirs = blocks_of(term);
        if (!add(ours[0], weight, theirs[0]) || !add(ours[1], weight, theirs[1])) return false;
    }
    return true;
}

}  // namespace talweg::python
