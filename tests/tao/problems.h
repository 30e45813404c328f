#ifndef TALWEG_TESTS_TAO_PROBLEMS_H
#define TALWEG_TESTS_TAO_PROBLEMS_H

#include <petsctao.h>

/* Hock and Schittkowski's problem 71, written for PDIPM:
     minimize x0 x3 (x0 + x1 + x2) + x2  subject to  x.x = 40,  x0 x1 x2 x3 >= 25,  1 <= x <= 5 */
typedef struct {
    MPI_Comm comm;
    PetscBool equality, inequality, hessian;
    PetscInt failing_gradient; /* this call of the gradient fails on the last rank; 0 for none */
    PetscInt gradients;
    PetscReal shift; /* added to the objective */
} Hs71;

PetscErrorCode create_hs71(Hs71* options, Tao* tao);

/* A membrane under a load, over a flat obstacle: minimize x.Ax/2 + b.x subject to x >= -1. */
PetscErrorCode create_membrane(PetscBool bounded, Tao* tao);

/* The whole of a short vector, on every rank. */
PetscErrorCode gather(Vec v, PetscReal* values);

#endif
