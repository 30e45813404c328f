#pragma once

#include <petscdm.h>

#include <string>
#include <vector>

#include "support/fixtures.hpp"

// One small convex problem that every method can solve in some form, for tests of the driver.

namespace testing {

/// The sample checkpoints of tests/driver/version_1 are of this problem: do not change its data.
///
///     minimize    sum d_i x_i^2 / 2 - x_i x_(i+1) + quartic x_i^4 / 4 - load b_i x_i
///     subject to  -1 <= x_i <= upper,  x_i + coupling x_(i+1) <= side
///
/// in natural indices. A method gets the bounds and the rows only if it handles them.
struct JobData {
    PetscInt width = 5;
    PetscInt height = 4;
    PetscReal load = 2;
    PetscReal quartic = 1;  ///< with 0, the objective is given as a Quadratic
    PetscReal upper = 0.7;
    PetscReal coupling = 0.5;
    PetscReal side = 0.6;
    /// A grid is split into vertical strips, so that its global order changes with the ranks.
    enum { grid, grid_without_dm, plain } layout = grid;
    MPI_Comm comm = PETSC_COMM_WORLD;
};

class Job {
public:
    explicit Job(talweg::Options initial, const JobData& data = {});
    Job(const Job&) = delete;
    Job& operator=(const Job&) = delete;

    /// From zero, as the same command would if it were run again.
    talweg::Result run();
    talweg::Result run_to(PetscInt iteration);
    PetscReal evaluate(Vec point, Vec gradient) const;
    /// In natural order, on every rank.
    [[nodiscard]] Values answer() const;

    talweg::Options options;
    talweg::Problem problem;
    Owned<Vec> x;
    /// Called with its name at the end of each callback of the problem, and given what that filled.
    std::function<void(const std::string& callback, Vec output)> after_callback;

private:
    [[nodiscard]] PetscInt global_index(PetscInt natural) const;
    Owned<Vec> field(const std::function<PetscReal(PetscInt)>& entry) const;
    Owned<Mat> band(PetscReal below, Vec diagonal, PetscReal above) const;
    void fill_hessian(Vec point, PetscReal weight, Mat matrix) const;
    void report(const char* callback, Vec output) const;

    JobData data_;
    Owned<DM> grid_;
    std::vector<PetscInt> natural_;  ///< of this rank's entries
    Owned<Vec> load_, linear_, lower_, upper_, sides_;
    Owned<Mat> stiffness_, hessian_, jacobian_;
};

/// A method, with the options that make it keep some state of its own.
struct Variant {
    std::string name;
    talweg::Options options;
    bool quadratic = false;

    [[nodiscard]] Job job(JobData data = {}) const;
};

/// Every method, once.
std::vector<Variant> every_method();
/// Those, and the further modes of each.
std::vector<Variant> every_variant();

/// Calls `action` on the lowest `count` ranks, with a communicator of theirs.
void on_ranks(int count, const std::function<void(MPI_Comm)>& action);

/// Calls `action` on rank 0, while the others wait.
void on_root(const std::function<void()>& action);

}  // namespace testing
