#include <talweg/io.hpp>

#include "io/distribution.hpp"
#include "petsc/vectors.hpp"

namespace talweg {

using namespace internal;

namespace {

/// A size on which several files must agree.
class Dimension {
public:
    void require(PetscInt size, const std::string& path, const char* things) {
        const std::string claim = path + " has " + std::to_string(size) + " " + things;
        if (first_claim_.empty()) {
            size_ = size;
            first_claim_ = claim;
        }
        if (size != size_) throw Error(claim + ", but " + first_claim_);
    }
    [[nodiscard]] PetscInt size() const { return size_; }

private:
    PetscInt size_ = 0;
    std::string first_claim_;
};

/// Reads the files that are named, and gives null for the others.
struct Parts {
    MPI_Comm comm;
    const ReadOptions& options;

    Owned<Mat> matrix(const std::string& path, Dimension& rows, Dimension& columns) const {
        if (path.empty()) return {};
        Owned<Mat> part = read_matrix(comm, path, options);
        PetscInt height = 0;
        PetscInt width = 0;
        check(MatGetSize(part, &height, &width));
        rows.require(height, path, "rows");
        columns.require(width, path, "columns");
        return part;
    }

    Owned<Vec> vector(const std::string& path, Dimension& entries) const {
        if (path.empty()) return {};
        Owned<Vec> part = read_vector(comm, path, options);
        entries.require(global_size(part), path, "entries");
        return part;
    }
};

void require_sense(const MatrixFiles& files) {
    if (files.quadratic.empty() && files.linear.empty() && files.least_squares.empty()) {
        throw Error("the objective is missing: give a quadratic, a linear or a least-squares term");
    }
    if (files.least_squares.empty() != files.target.empty()) {
        throw Error("least squares needs both a matrix and a target");
    }
    if (files.constraints.empty() != (files.row_lower.empty() && files.row_upper.empty())) {
        throw Error("constraints need both a matrix and at least one side");
    }
}

/// |Cx - d|^2/2 = x.(C'C)x/2 - (C'd).x + d.d/2.
void add_least_squares(Mat C, Vec d, Quadratic& f, Storage& storage) {
    Owned<Mat> normal;
    check(MatTransposeMatMult(C, C, MAT_INITIAL_MATRIX, PETSC_DEFAULT, normal.out()));
    check(MatProductClear(normal));
    if (f.matrix) {
        check(MatAXPY(f.matrix, 1, normal, DIFFERENT_NONZERO_PATTERN));
    } else {
        f.matrix = storage.keep(normal);
    }
    const Owned<Vec> pull = filled_like(f.linear);
    check(MatMultTranspose(C, d, pull));
    check(VecAXPY(f.linear, -1, pull));
    f.constant = dot(d, d) / 2;
}

}  // namespace

LoadedProblem read_matrix_problem(MPI_Comm comm, const MatrixFiles& files,
                                  const ReadOptions& options) {
    const QuietErrors quiet;
    require_sense(files);
    const Parts read{comm, options};
    Dimension variables, rows, residuals;
    LoadedProblem loaded;
    Storage& storage = storage_of(loaded);
    Problem& problem = loaded.problem;

    Quadratic f{.matrix = storage.keep(read.matrix(files.quadratic, variables, variables)),
                .linear = storage.keep(read.vector(files.linear, variables))};
    const Owned<Mat> C = read.matrix(files.least_squares, residuals, variables);
    const Owned<Vec> d = read.vector(files.target, residuals);
    problem.bounds = {.lower = storage.keep(read.vector(files.lower, variables)),
                      .upper = storage.keep(read.vector(files.upper, variables))};
    Constraints& constraints = problem.constraints;
    constraints.jacobian.matrix = storage.keep(read.matrix(files.constraints, rows, variables));
    constraints.lower = storage.keep(read.vector(files.row_lower, rows));
    constraints.upper = files.row_upper == files.row_lower
                            ? constraints.lower
                            : storage.keep(read.vector(files.row_upper, rows));

    loaded.x = new_vector(variables.size(), Team(comm));
    if (!f.linear) f.linear = storage.keep(filled_like(loaded.x));
    if (C) add_least_squares(C, d, f, storage);
    problem.objective.quadratic = f;
    return loaded;
}

}  // namespace talweg
