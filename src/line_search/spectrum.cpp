#include "line_search/spectrum.hpp"

#include <cmath>
#include <cstdint>
#include <limits>

#include "petsc/nesting.hpp"
#include "petsc/vectors.hpp"

namespace talweg::internal {

namespace {

/// Entries in [-1, 1) that depend on the global index alone, unlike those of VecSetRandom.
void scramble(Vec v) {
    auto index = static_cast<std::uint64_t>(first_index(v));
    for (PetscReal& entry : Writing(v)) {
        std::uint64_t bits = ++index;
        for (int round = 0; round < 3; ++round) bits = (bits ^ bits >> 31) * 0x9e3779b97f4a7c15;
        entry = static_cast<PetscReal>(bits >> 11) * 0x1p-52 - 1;
    }
}

bool broke_down(const KrylovOutcome& outcome) {
    return outcome.reason == KSP_DIVERGED_INDEFINITE_MAT ||
           outcome.reason == KSP_DIVERGED_INDEFINITE_PC;
}

}  // namespace

PetscReal Spectrum::condition() const {
    return smallest > 0 ? largest / smallest : std::numeric_limits<PetscReal>::infinity();
}

Spectrum estimate_spectrum(Mat symmetric, Team& team, const LinearMap& riesz_map,
                           PetscInt iterations) {
    Owned<Vec> start, solution;
    check(MatCreateVecs(symmetric, solution.out(), start.out()));
    start = flat(start);
    solution = flat(solution);
    scramble(start);

    const Owned<KSP> ksp = make_ksp(team, "talweg_spectrum_");
    PC pc = nullptr;
    check(KSPSetOperators(ksp, symmetric, symmetric));
    check(KSPSetType(ksp, KSPCG));
    check(KSPSetNormType(ksp, KSP_NORM_NATURAL));
    check(KSPSetComputeSingularValues(ksp, PETSC_TRUE));
    // On a singular matrix the residual explodes at last, and later coefficients are garbage.
    check(KSPSetTolerances(ksp, 1e-10, PETSC_DEFAULT, 1e4, iterations));
    check(KSPGetPC(ksp, &pc));
    check(PCSetType(pc, PCNONE));
    if (riesz_map) set_shell(pc, "Riesz map", riesz_map);

    Spectrum spectrum;
    KrylovOutcome outcome = solve_with(ksp, team, start, solution);
    // A breakdown leaves PETSc's last coefficient unset. Within the range of a singular matrix
    // there is none, and on an indefinite one the steps before it must do.
    const bool definite = !broke_down(outcome);
    if (!definite) {
        check(VecCopy(start, solution));
        check(MatMult(symmetric, solution, start));
        outcome = solve_with(ksp, team, start, solution);
    }
    if (broke_down(outcome)) {
        if (outcome.iterations <= 1) return spectrum;
        check(KSPSetTolerances(ksp, 0, 0, PETSC_DEFAULT, outcome.iterations - 1));
        outcome = solve_with(ksp, team, start, solution);
    }
    if (outcome.iterations == 0 || outcome.reason == KSP_DIVERGED_NANORINF) return spectrum;
    check(KSPComputeExtremeSingularValues(ksp, &spectrum.largest, &spectrum.smallest));
    if (!definite) spectrum.smallest = 0;
    return std::isfinite(spectrum.largest + spectrum.smallest) ? spectrum : Spectrum{};
}

}  // namespace talweg::internal
