// Finds the few features that decide a label, by logistic regression within an l1 ball.
// Each Frank-Wolfe step brings in at most one feature, so the weights stay sparse.

#include <algorithm>
#include <cmath>
#include <numeric>
#include <random>
#include <talweg/program.hpp>
#include <talweg/talweg.hpp>
#include <vector>

using talweg::check;
using talweg::Owned;

namespace {

constexpr PetscInt samples = 400;
constexpr PetscInt features = 1000;
constexpr PetscInt deciding = 5;  ///< the labels follow the sum of this many leading features

/// Row i holds the features of sample i times its label, which is 1 or -1.
Owned<Mat> labelled_samples(MPI_Comm comm) {
    Owned<Mat> data;
    check(MatCreateDense(comm, PETSC_DECIDE, PETSC_DECIDE, samples, features, nullptr, data.out()));
    PetscInt first = 0, last = 0;
    check(MatGetOwnershipRange(data, &first, &last));
    std::vector<PetscReal> row(features);
    for (PetscInt i = first; i < last; ++i) {
        std::mt19937 engine(i);
        std::normal_distribution normal;
        std::ranges::generate(row, [&] { return normal(engine); });
        const PetscReal score =
            std::accumulate(row.begin(), row.begin() + deciding, normal(engine));
        for (PetscInt j = 0; j < features; ++j) {
            check(MatSetValue(data, i, j, score > 0 ? row[j] : -row[j], INSERT_VALUES));
        }
    }
    check(MatAssemblyBegin(data, MAT_FINAL_ASSEMBLY));
    check(MatAssemblyEnd(data, MAT_FINAL_ASSEMBLY));
    return data;
}

/// The mean of log(1 + exp(-margin)) over the samples, and its gradient.
PetscReal logistic_loss(Mat data, Vec weights, Vec gradient, Vec margins) {
    check(MatMult(data, weights, margins));
    PetscInt count = 0;
    PetscReal* margin = nullptr;
    PetscReal loss = 0;
    check(VecGetLocalSize(margins, &count));
    check(VecGetArray(margins, &margin));
    for (PetscInt i = 0; i < count; ++i) {
        loss += std::log1p(std::exp(-margin[i])) / samples;
        margin[i] = -1 / (1 + std::exp(margin[i])) / samples;
    }
    check(VecRestoreArray(margins, &margin));
    check(MatMultTranspose(data, margins, gradient));
    if (MPI_Allreduce(MPI_IN_PLACE, &loss, 1, MPIU_REAL, MPI_SUM, PETSC_COMM_WORLD) !=
        MPI_SUCCESS) {
        throw std::runtime_error("the ranks could not sum the loss");
    }
    return loss;
}

}  // namespace

int main(int argc, char** argv) {
    return talweg::run_program(argc, argv, "Sparse logistic regression by Frank-Wolfe.\n", [] {
        const Owned<Mat> data = labelled_samples(PETSC_COMM_WORLD);
        Owned<Vec> weights, margins;
        check(MatCreateVecs(data, weights.out(), margins.out()));

        talweg::Problem problem;
        problem.objective.value_and_gradient = [&](Vec w, Vec g) {
            return logistic_loss(data, w, g, margins);
        };
        problem.set = talweg::sets::l1_ball(2.5);
        const talweg::Result result = talweg::solve(
            problem, weights, {.method = talweg::Method::frank_wolfe, .tolerance = 1e-3});
        check(PetscPrintf(PETSC_COMM_WORLD, "%s: the loss is %.4f after %" PetscInt_FMT " steps\n",
                          to_string(result.status).c_str(), result.objective, result.iterations));

        // The largest weights should be those of the deciding features.
        bool recovered = true;
        for (PetscInt k = 0; k < deciding; ++k) {
            PetscInt feature = 0;
            PetscReal weight = 0;
            check(VecMax(weights, &feature, &weight));
            check(PetscPrintf(PETSC_COMM_WORLD, "  feature %" PetscInt_FMT ": %.3f\n", feature,
                              weight));
            recovered = recovered && feature < deciding;
            check(VecSetValue(weights, feature, 0, INSERT_VALUES));
            check(VecAssemblyBegin(weights));
            check(VecAssemblyEnd(weights));
        }
        return recovered ? result.exit_status() : 1;
    });
}
