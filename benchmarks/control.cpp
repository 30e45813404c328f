// The control problem of barrier_example, by Talweg or by TAO's PDIPM, and for scale one solve of
// its Poisson equation.

#include <petsctao.h>

#include <array>
#include <cmath>
#include <string>
#include <talweg/program.hpp>
#include <talweg/talweg.hpp>

#include "default_flags.hpp"
#include "heat_control.hpp"
#include "measurement.hpp"

namespace {

using talweg::check;
using talweg::Owned;

const char* const help =
    "-solver talweg|pdipm|poisson, and -dim -n -alpha -kappa -y_max as for barrier_example\n";

/// Reductions, and messages sent, on the busiest rank so far. PETSc counts its own and Talweg's,
/// but not those of hypre's set-up.
std::array<PetscReal, 2> traffic() {
    std::array<PetscReal, 2> counts{};
#if defined(PETSC_USE_LOG)
    counts = {petsc_allreduce_ct, petsc_send_ct + petsc_isend_ct};
#endif
    check(MPI_Allreduce(MPI_IN_PLACE, counts.data(), 2, MPIU_REAL, MPI_MAX, PETSC_COMM_WORLD));
    return counts;
}

int run_talweg(const heat::Control& control) {
    const std::array before = traffic();
    const PetscReal start = benchmark::now();
    const talweg::Result result = talweg::solve(control.problem(), control.x);
    const PetscReal seconds = benchmark::now() - start;
    const std::array after = traffic();
    benchmark::print({{"seconds", seconds},
                      {"objective", result.objective},
                      {"iterations", result.iterations},
                      {"linear_iterations", result.linear_iterations},
                      {"max_linear_iterations", result.max_linear_iterations},
                      {"reductions", after[0] - before[0]},
                      {"messages", after[1] - before[1]}});
    return result.exit_status();
}

/// CG to 1e-8 with BoomerAMG, set as hypre's manual advises for 3-D. Set-up counts.
int run_poisson(const heat::Control& control) {
    const talweg::Problem problem = control.problem();
    Mat jacobian = problem.constraints.jacobian.matrix;
    PetscInt first = 0, end = 0;
    Owned<IS> rows;
    Owned<Mat> laplacian;
    Owned<Vec> y, source;
    check(MatGetOwnershipRange(jacobian, &first, &end));
    check(ISCreateStride(PETSC_COMM_WORLD, end - first, first, 1, rows.out()));
    check(MatCreateSubMatrix(jacobian, rows, problem.states, MAT_INITIAL_MATRIX, laplacian.out()));
    check(MatCreateVecs(laplacian, y.out(), source.out()));
    check(VecSet(source, 1));
    benchmark::default_flags(
        "-ksp_type cg -ksp_rtol 1e-8 -pc_type hypre -pc_hypre_boomeramg_coarsen_type HMIS "
        "-pc_hypre_boomeramg_interp_type ext+i -pc_hypre_boomeramg_P_max 4 "
        "-pc_hypre_boomeramg_agg_nl 1");

    const PetscReal start = benchmark::now();
    Owned<KSP> ksp;
    check(KSPCreate(PETSC_COMM_WORLD, ksp.out()));
    check(KSPSetOperators(ksp, laplacian, laplacian));
    check(KSPSetFromOptions(ksp));
    check(KSPSolve(ksp, source, y));
    const PetscReal seconds = benchmark::now() - start;

    PetscInt iterations = 0;
    KSPConvergedReason reason{};
    check(KSPGetIterationNumber(ksp, &iterations));
    check(KSPGetConvergedReason(ksp, &reason));
    benchmark::print({{"seconds", seconds}, {"linear_iterations", iterations}});
    return reason > 0 ? 0 : 1;
}

/// The problem as TAO's callbacks see it. TAO's tolerances are absolute, so the objective is
/// divided by the volume of a cell.
struct ForTao {
    talweg::Problem problem;
    PetscReal weight;

    static const ForTao& from(void* context) { return *static_cast<ForTao*>(context); }

    static PetscErrorCode objective(Tao, Vec x, PetscReal* f, Vec g, void* context) {
        const talweg::Quadratic& q = *from(context).problem.objective.quadratic;
        PetscReal curved = 0, linear = 0;
        check(MatMult(q.matrix, x, g));
        check(VecDot(g, x, &curved));
        check(VecDot(q.linear, x, &linear));
        *f = from(context).weight * (curved / 2 + linear + q.constant);
        return VecAXPBY(g, from(context).weight, from(context).weight, q.linear);
    }

    static PetscErrorCode hessian(Tao tao, Vec x, Mat H, Mat, void* context) {
        const auto& [problem, weight] = from(context);
        if (!problem.hessian.update) return PetscErrorCode{};
        Vec multipliers = nullptr, unused = nullptr;
        check(TaoGetDualVariables(tao, &multipliers, &unused));
        problem.hessian.update(x, weight, multipliers, H);
        return PetscErrorCode{};
    }

    static PetscErrorCode constraints(Tao, Vec x, Vec c, void* context) {
        const talweg::Constraints& rows = from(context).problem.constraints;
        if (!rows.value) return MatMult(rows.jacobian.matrix, x, c);
        rows.value(x, c);
        return PetscErrorCode{};
    }

    static PetscErrorCode jacobian(Tao, Vec x, Mat J, Mat, void* context) {
        const talweg::Jacobian& jacobian = from(context).problem.constraints.jacobian;
        if (jacobian.update) jacobian.update(x, J);
        return PetscErrorCode{};
    }
};

int run_pdipm(const heat::Control& control, const heat::Settings& settings) {
    ForTao context{control.problem(), std::pow(settings.n + 1.0, settings.dim)};
    const talweg::Problem& problem = context.problem;
    Mat jacobian = problem.constraints.jacobian.matrix;
    Owned<Mat> hessian;
    Owned<Vec> c;
    check(MatDuplicate(problem.objective.quadratic->matrix, MAT_COPY_VALUES, hessian.out()));
    check(MatScale(hessian, context.weight));
    check(MatCreateVecs(jacobian, nullptr, c.out()));
    benchmark::default_flags(
        "-tao_gatol 1e-7 -tao_catol 1e-7 -tao_grtol 0 -tao_pdipm_symmetric_kkt 1 -ksp_type preonly "
        "-pc_type cholesky -pc_factor_mat_solver_type mumps -mat_mumps_icntl_14 200");

    const PetscReal start = benchmark::now();
    Owned<Tao> tao;
    check(TaoCreate(PETSC_COMM_WORLD, tao.out()));
    check(TaoSetType(tao, TAOPDIPM));
    check(TaoSetSolution(tao, control.x));
    check(TaoSetVariableBounds(tao, problem.bounds.lower, problem.bounds.upper));
    check(TaoSetObjectiveAndGradient(tao, nullptr, ForTao::objective, &context));
    check(TaoSetHessian(tao, hessian, hessian, ForTao::hessian, &context));
    check(TaoSetEqualityConstraintsRoutine(tao, c, ForTao::constraints, &context));
    check(TaoSetJacobianEqualityRoutine(tao, jacobian, jacobian, ForTao::jacobian, &context));
    check(TaoSetFromOptions(tao));
    check(TaoSolve(tao));
    const PetscReal seconds = benchmark::now() - start;

    PetscInt iterations = 0;
    PetscReal objective = 0;
    TaoConvergedReason reason{};
    check(TaoGetSolutionStatus(tao, &iterations, &objective, nullptr, nullptr, nullptr, &reason));
    benchmark::print({{"seconds", seconds},
                      {"objective", objective / context.weight},
                      {"iterations", iterations}});
    return reason > 0 ? 0 : 1;
}

}  // namespace

int main(int argc, char** argv) {
    return talweg::run_program(argc, argv, help, [] {
        const heat::Settings settings = heat::read_settings();
        const std::string solver = benchmark::word_flag("-solver", "talweg");
        const heat::Control control(PETSC_COMM_WORLD, settings);
        if (solver == "talweg") return run_talweg(control);
        if (solver == "poisson") return run_poisson(control);
        if (solver == "pdipm") return run_pdipm(control, settings);
        throw talweg::Error("-solver is '" + solver + "', but must be talweg, pdipm or poisson");
    });
}
