/* TAO problems that know nothing of Talweg. */

#include "problems.h"

PetscErrorCode gather(Vec v, PetscReal* values) {
    PetscInt first, last, size;
    const PetscReal* own;
    PetscFunctionBeginUser;
    PetscCall(VecGetSize(v, &size));
    PetscCall(VecGetOwnershipRange(v, &first, &last));
    PetscCall(VecGetArrayRead(v, &own));
    for (PetscInt i = 0; i < size; ++i) values[i] = first <= i && i < last ? own[i - first] : 0;
    PetscCall(VecRestoreArrayRead(v, &own));
    PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, values, (int)size, MPIU_REAL, MPI_SUM,
                               PetscObjectComm((PetscObject)v)));
    PetscFunctionReturn(0);
}

static PetscErrorCode set_vector(Vec v, const PetscReal* values) {
    PetscInt first, last;
    PetscReal* own;
    PetscFunctionBeginUser;
    PetscCall(VecGetOwnershipRange(v, &first, &last));
    PetscCall(VecGetArray(v, &own));
    for (PetscInt i = first; i < last; ++i) own[i - first] = values[i];
    PetscCall(VecRestoreArray(v, &own));
    PetscFunctionReturn(0);
}

static PetscErrorCode set_rows(Mat matrix, const PetscReal* values) {
    const PetscInt columns[] = {0, 1, 2, 3};
    PetscInt first, last;
    PetscFunctionBeginUser;
    PetscCall(MatGetOwnershipRange(matrix, &first, &last));
    for (PetscInt i = first; i < last; ++i) {
        PetscCall(MatSetValues(matrix, 1, &i, 4, columns, values + 4 * i, INSERT_VALUES));
    }
    PetscCall(MatAssemblyBegin(matrix, MAT_FINAL_ASSEMBLY));
    PetscCall(MatAssemblyEnd(matrix, MAT_FINAL_ASSEMBLY));
    PetscFunctionReturn(0);
}

static PetscErrorCode objective(Tao tao, Vec at, PetscReal* f, Vec gradient, void* context) {
    Hs71* options = context;
    PetscReal x[4];
    PetscMPIInt rank, ranks;
    PetscFunctionBeginUser;
    PetscCall(gather(at, x));
    const PetscReal sum = x[0] + x[1] + x[2];
    const PetscReal slopes[] = {x[3] * (x[0] + sum), x[0] * x[3], x[0] * x[3] + 1, x[0] * sum};
    *f = x[0] * x[3] * sum + x[2] + options->shift;
    PetscCall(set_vector(gradient, slopes));
    PetscCallMPI(MPI_Comm_rank(options->comm, &rank));
    PetscCallMPI(MPI_Comm_size(options->comm, &ranks));
    PetscCheck(++options->gradients != options->failing_gradient || rank != ranks - 1,
               PETSC_COMM_SELF, PETSC_ERR_FILE_READ, "the data ran out");
    PetscFunctionReturn(0);
}

static PetscErrorCode sphere(Tao tao, Vec x, Vec g, void* context) {
    PetscReal square;
    PetscFunctionBeginUser;
    PetscCall(VecDot(x, x, &square));
    PetscCall(VecSet(g, square - 40));
    PetscFunctionReturn(0);
}

static PetscErrorCode sphere_jacobian(Tao tao, Vec at, Mat J, Mat P, void* context) {
    PetscReal x[4];
    PetscFunctionBeginUser;
    PetscCall(gather(at, x));
    for (int i = 0; i < 4; ++i) x[i] *= 2;
    PetscCall(set_rows(J, x));
    PetscFunctionReturn(0);
}

static PetscReal product_without(const PetscReal* x, int i, int j) {
    PetscReal product = 1;
    for (int k = 0; k < 4; ++k) product *= k == i || k == j ? 1 : x[k];
    return product;
}

static PetscErrorCode product(Tao tao, Vec at, Vec h, void* context) {
    PetscReal x[4];
    PetscFunctionBeginUser;
    PetscCall(gather(at, x));
    PetscCall(VecSet(h, product_without(x, -1, -1) - 25));
    PetscFunctionReturn(0);
}

static PetscErrorCode product_jacobian(Tao tao, Vec at, Mat J, Mat P, void* context) {
    PetscReal x[4], row[4];
    PetscFunctionBeginUser;
    PetscCall(gather(at, x));
    for (int i = 0; i < 4; ++i) row[i] = product_without(x, i, i);
    PetscCall(set_rows(J, row));
    PetscFunctionReturn(0);
}

static PetscErrorCode hessian(Tao tao, Vec at, Mat H, Mat P, void* context) {
    const Hs71* options = context;
    PetscReal x[4], de = 0, di = 0;
    Vec DE, DI;
    PetscFunctionBeginUser;
    PetscCall(gather(at, x));
    PetscCall(TaoGetDualVariables(tao, &DE, &DI));
    if (options->equality) PetscCall(gather(DE, &de));
    if (options->inequality) PetscCall(gather(DI, &di));
    const PetscReal corner = 2 * x[0] + x[1] + x[2];
    PetscReal rows[] = {2 * x[3], x[3], x[3], corner, x[3],   0,    0,    x[0],
                        x[3],     0,    0,    x[0],   corner, x[0], x[0], 0};
    for (int i = 0; i < 4; ++i) {
        for (int j = 0; j < 4; ++j) {
            rows[4 * i + j] += i == j ? 2 * de : -di * product_without(x, i, j);
        }
    }
    PetscCall(set_rows(H, rows));
    PetscFunctionReturn(0);
}

static PetscErrorCode create_matrix(MPI_Comm comm, PetscInt rows, PetscInt columns, Mat* matrix,
                                    Vec* right, Vec* left) {
    PetscFunctionBeginUser;
    PetscCall(
        MatCreateAIJ(comm, PETSC_DECIDE, PETSC_DECIDE, rows, columns, 4, NULL, 4, NULL, matrix));
    PetscCall(MatCreateVecs(*matrix, right, left));
    PetscFunctionReturn(0);
}

static PetscErrorCode bounds(Tao tao, Vec lower, Vec upper, void* context) {
    PetscFunctionBeginUser;
    PetscCall(VecSet(lower, 1));
    PetscCall(VecSet(upper, 5));
    PetscFunctionReturn(0);
}

PetscErrorCode create_hs71(Hs71* options, Tao* tao) {
    const PetscReal start[] = {1, 5, 5, 1};
    Mat H, JE, JI;
    Vec x, g, h;
    PetscFunctionBeginUser;
    PetscCall(create_matrix(options->comm, 4, 4, &H, &x, NULL));
    PetscCall(create_matrix(options->comm, 1, 4, &JE, NULL, &g));
    PetscCall(create_matrix(options->comm, 1, 4, &JI, NULL, &h));
    PetscCall(set_vector(x, start));
    PetscCall(TaoCreate(options->comm, tao));
    PetscCall(TaoSetSolution(*tao, x));
    PetscCall(TaoSetVariableBoundsRoutine(*tao, bounds, NULL));
    PetscCall(TaoSetObjectiveAndGradient(*tao, NULL, objective, options));
    if (options->hessian) PetscCall(TaoSetHessian(*tao, H, H, hessian, options));
    if (options->equality) {
        PetscCall(TaoSetEqualityConstraintsRoutine(*tao, g, sphere, NULL));
        PetscCall(TaoSetJacobianEqualityRoutine(*tao, JE, JE, sphere_jacobian, NULL));
    }
    if (options->inequality) {
        PetscCall(TaoSetInequalityConstraintsRoutine(*tao, h, product, NULL));
        PetscCall(TaoSetJacobianInequalityRoutine(*tao, JI, JI, product_jacobian, NULL));
    }
    PetscCall(MatDestroy(&H));
    PetscCall(MatDestroy(&JE));
    PetscCall(MatDestroy(&JI));
    PetscCall(VecDestroy(&x));
    PetscCall(VecDestroy(&g));
    PetscCall(VecDestroy(&h));
    PetscFunctionReturn(0);
}

static const PetscReal load = 0.125;

/* As many programs do, the objective leaves work behind for the gradient. */
static PetscErrorCode membrane_energy(Tao tao, Vec x, PetscReal* f, void* stiffness) {
    Vec force;
    PetscReal sum;
    PetscFunctionBeginUser;
    PetscCall(TaoGetApplicationContext(tao, &force));
    PetscCall(MatMult(stiffness, x, force));
    PetscCall(VecDot(x, force, f));
    PetscCall(VecSum(x, &sum));
    *f = *f / 2 + load * sum;
    PetscFunctionReturn(0);
}

static PetscErrorCode membrane_gradient(Tao tao, Vec x, Vec gradient, void* force) {
    PetscFunctionBeginUser;
    PetscCall(VecCopy(force, gradient));
    PetscCall(VecShift(gradient, load));
    PetscFunctionReturn(0);
}

static PetscErrorCode constant_hessian(Tao tao, Vec x, Mat H, Mat P, void* context) { return 0; }

PetscErrorCode create_membrane(PetscBool bounded, Tao* tao) {
    const PetscInt size = 16;
    PetscInt first, last;
    Mat A;
    Vec x, lower, upper, force;
    PetscFunctionBeginUser;
    PetscCall(create_matrix(PETSC_COMM_WORLD, size, size, &A, &x, &lower));
    PetscCall(VecDuplicate(lower, &upper));
    PetscCall(VecDuplicate(lower, &force));
    PetscCall(MatGetOwnershipRange(A, &first, &last));
    for (PetscInt i = first; i < last; ++i) {
        const PetscInt columns[] = {i - 1, i, i + 1 < size ? i + 1 : -1};
        const PetscReal stencil[] = {-1, 2, -1};
        PetscCall(MatSetValues(A, 1, &i, 3, columns, stencil, INSERT_VALUES));
    }
    PetscCall(MatAssemblyBegin(A, MAT_FINAL_ASSEMBLY));
    PetscCall(MatAssemblyEnd(A, MAT_FINAL_ASSEMBLY));
    PetscCall(VecSet(x, 0));
    PetscCall(VecSet(lower, -1));
    PetscCall(VecSet(upper, PETSC_INFINITY));
    PetscCall(TaoCreate(PETSC_COMM_WORLD, tao));
    PetscCall(TaoSetSolution(*tao, x));
    if (bounded) PetscCall(TaoSetVariableBounds(*tao, lower, upper));
    PetscCall(TaoSetObjective(*tao, membrane_energy, A));
    PetscCall(TaoSetGradient(*tao, NULL, membrane_gradient, force));
    PetscCall(TaoSetApplicationContext(*tao, force));
    PetscCall(PetscObjectCompose((PetscObject)*tao, "force", (PetscObject)force));
    PetscCall(VecDestroy(&force));
    PetscCall(TaoSetHessian(*tao, A, A, constant_hessian, NULL));
    PetscCall(PetscObjectCompose((PetscObject)*tao, "stiffness", (PetscObject)A));
    PetscCall(MatDestroy(&A));
    PetscCall(VecDestroy(&x));
    PetscCall(VecDestroy(&lower));
    PetscCall(VecDestroy(&upper));
    PetscFunctionReturn(0);
}
