#include "methods/descent/newton_equation.hpp"

#include <algorithm>
#include <cmath>

#include "methods/descent/hessian_preconditioner.hpp"
#include "petsc/compat.hpp"
#include "petsc/events.hpp"
#include "petsc/vectors.hpp"

namespace talweg::internal {

namespace {

/// No user would choose it, so it tells whether one has chosen another.
constexpr PetscReal unset_accuracy = 1.2345e-5;

PC pc_of(KSP ksp) {
    PC pc = nullptr;
    check(KSPGetPC(ksp, &pc));
    return pc;
}

template <class Handle>
bool is_of_type(Handle handle, const char* type) {
    PetscBool same = PETSC_FALSE;
    check(PetscObjectTypeCompare(as_object(handle), type, &same));
    return same;
}

}  // namespace

void NewtonEquation::inverse_diagonal(Vec weights, const FreeVariables& free) {
    if (Mat entries = model_.hessian_entries()) {
        positive_diagonal(as_aij(entries), weights, model_.team());
        check(VecReciprocal(weights));
        return;
    }
    // One product tells the largest curvature, relative to the inner product.
    fill_with_alternating_signs(weights);
    check(MatMult(model_.hessian(), weights, masked_));
    check(free.weights() ? VecCopy(free.weights(), weights) : VecSet(weights, 1));
    check(VecPointwiseMult(masked_, masked_, weights));
    const PetscReal largest = norm(masked_, NORM_INFINITY);
    if (largest > 0) check(VecScale(weights, 1 / largest));
}

Owned<KSP> NewtonEquation::make_cg(const std::string& prefix) const {
    // In exact arithmetic n iterations would do.
    const PetscInt limit = 10 * std::min<PetscInt>(model_.traits().variables, 1000) + 10;
    Owned<KSP> ksp = make_ksp(model_.team(), prefix);
    check(KSPSetType(ksp, KSPCG));
    check(KSPSetTolerances(ksp, unset_accuracy, PETSC_DEFAULT, PETSC_MAX_REAL, limit));
    return ksp;
}

/// The Riesz map makes the count of iterations independent of the mesh.
void NewtonEquation::precondition_without_entries(KSP ksp) {
    if (!model_.traits().inner_product) return check(PCSetType(pc_of(ksp), PCNONE));
    set_shell(pc_of(ksp), "Riesz map", [this](Vec residual, Vec correction) {
        model_.riesz_map(residual, correction);
        if (mask_) check(VecPointwiseMult(correction, correction, mask_));
    });
}

void NewtonEquation::create_solver() {
    const Options& options = context_.options;
    operator_ = symmetric_shell(masked_, [this](Vec v, Vec out) { multiply_free_part(v, out); });
    ksp_ = make_cg(options.prefix);
    check(KSPSetOperators(ksp_, operator_, model_.hessian()));
    if (Mat entries = model_.hessian_entries()) {
        if (kind_ == LinearSolver::automatic)
            kind_ = suitable_solver(as_aij(entries), model_.traits().bounds, model_.team());
        set_preconditioner(pc_of(ksp_), kind_, model_.team());
        check(KSPSetOperators(ksp_, operator_, entries));
    } else {
        precondition_without_entries(ksp_);
    }
    if (options.configure_ksp) {
        model_.team().guard("configure_ksp", [&] { options.configure_ksp(ksp_); });
        model_.team().reduce({});
    }
    check(KSPSetFromOptions(ksp_));

    PetscReal accuracy = 0;
    PetscBool users_norm = PETSC_FALSE;
    check(KSPGetTolerances(ksp_, &accuracy, nullptr, nullptr, nullptr));
    check(PetscOptionsHasName(nullptr, options.prefix.c_str(), "-ksp_norm_type", &users_norm));
    users_accuracy_ = accuracy != unset_accuracy;
    // That norm measures how much of the model's decrease is still to be had.
    if (is_of_type(ksp_, KSPCG) && !users_norm) check(KSPSetNormType(ksp_, KSP_NORM_NATURAL));
}

/// Held variables see the identity.
void NewtonEquation::multiply_free_part(Vec v, Vec product) {
    last_direction_ = v;
    if (!mask_) return check(MatMult(model_.hessian(), v, product));
    check(VecPointwiseMult(masked_, v, mask_));
    check(MatMult(model_.hessian(), masked_, product));
    const Reading in(v), mask(mask_);
    const Writing out(product);
    for (std::size_t i = 0; i < out.size(); ++i) out[i] = mask[i] != 0 ? out[i] : in[i];
}

void NewtonEquation::set_operators() {
    const Timed timed(Event::newton_setup);
    mark_changed(operator_);
    Mat entries = model_.hessian_entries();
    if (!entries) return;
    // These preconditioners may need the user's own matrix, such as a nest.
    const bool wants_original =
        is_of_type(pc_of(ksp_), PCFIELDSPLIT) || is_of_type(pc_of(ksp_), PCSHELL);
    const bool unchanged = entries_watch_.look(entries) == MatrixWatch::Change::none;
    if (!mask_ && (wants_original || unchanged)) return;
    const Owned<Mat> copy = entries_to_precondition(entries, mask_, model_.team());
    check(KSPSetOperators(ksp_, operator_, copy));
}

/// CG has stopped at a direction that is conjugate to p. In a curved valley it is the way on.
void NewtonEquation::add_last_direction(Vec g, PetscReal radius, Vec p) {
    Vec d = last_direction_;
    check(MatMult(operator_, d, product_));
    const PetscReal slope = dot(g, d);
    const PetscReal step =
        std::min(std::abs(slope / dot(d, product_)), radius / norm(d, NORM_INFINITY));
    if (std::isfinite(step)) check(VecAXPY(p, std::copysign(step, slope), d));
}

/// False if the solver has broken down.
bool NewtonEquation::run(KSP ksp, Vec g, PetscReal radius, Vec p) {
    const Timed timed(Event::newton_solve);
    const KrylovOutcome outcome = solve_with(ksp, model_.team(), g, p);
    context_.linear_work.add(outcome.iterations);
    const bool indefinite = outcome.reason == KSP_DIVERGED_INDEFINITE_MAT;
    if (!outcome.converged() && !indefinite && outcome.reason != KSP_DIVERGED_ITS) return false;
    // CG notices only a change in the sign of the curvature. Here it was negative from the first.
    if (dot(g, p) < 0) check(VecScale(p, -1));
    if (indefinite && is_of_type(ksp, KSPCG)) add_last_direction(g, radius, p);
    return true;
}

void NewtonEquation::solve(const FreeVariables& free, PetscReal accuracy, PetscReal radius, Vec p) {
    const auto aim_at_accuracy = [&](KSP ksp) {
        check(KSPSetTolerances(ksp, accuracy, PETSC_DEFAULT, PETSC_DEFAULT, PETSC_DEFAULT));
    };
    mask_ = free.mask();
    if (!ksp_) create_solver();
    set_operators();
    if (!users_accuracy_) aim_at_accuracy(ksp_);
    if (run(ksp_, free.gradient(), radius, p)) return;

    if (!fallback_) {
        context_.warnings.emplace_back(
            "the solver of the Newton systems broke down, as it may on an indefinite Hessian; "
            "plain conjugate gradients stood in");
        fallback_ = make_cg(context_.options.prefix + "fallback_");
        check(KSPSetOperators(fallback_, operator_, operator_));
        check(KSPSetNormType(fallback_, KSP_NORM_NATURAL));
        precondition_without_entries(fallback_);
    }
    aim_at_accuracy(fallback_);
    if (!run(fallback_, free.gradient(), radius, p)) check(VecSet(p, 0));
}

}  // namespace talweg::internal
