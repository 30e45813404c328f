#include <petscsys.h>

#include <boost/test/unit_test.hpp>

int main(int argc, char** argv) {
    // Further PETSc options come from the environment variable PETSC_OPTIONS.
    if (PetscOptionsSetValue(nullptr, "-no_signal_handler", nullptr) != 0 ||
        PetscInitialize(nullptr, nullptr, nullptr, nullptr) != 0) {
        return 1;
    }
    const int status = boost::unit_test::unit_test_main([] { return true; }, argc, argv);
    // A rank that left a test early would keep the others waiting.
    if (status != 0) MPI_Abort(PETSC_COMM_WORLD, 1);
    return PetscFinalize() == 0 ? 0 : 1;
}
