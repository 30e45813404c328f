// Matrices and preconditioners whose operations are Python's. An exception in one of them would
// be an error code on its own rank, and the others would go on to the next collective call.

#include <petsc/private/matimpl.h>
#include <petsc/private/pcimpl.h>

#include <array>
#include <span>

#include "python/guard.hpp"

namespace talweg::python {

namespace {

template <class Handle>
bool has_type(Handle object, const char* type) {
    PetscBool same = PETSC_FALSE;
    check(PetscObjectTypeCompare(reinterpret_cast<PetscObject>(object), type, &same));
    return same;
}

template <auto slot>
constexpr bool is_destruction = false;
template <>
constexpr bool is_destruction<&_MatOps::destroy> = true;
template <>
constexpr bool is_destruction<&_PCOps::destroy> = true;
template <>
constexpr bool is_destruction<&_PCOps::reset> = true;

/// Stands in one slot of petsc4py's table of operations. All its objects have the same function
/// there.
template <auto slot, class Handle, class... Arguments>
struct StandIn {
    static inline PetscErrorCode (*original)(Handle, Arguments...) = nullptr;

    static PetscErrorCode call(Handle object, Arguments... arguments) {
        // petsc4py 3.18 destroys what is left after the interpreter has ended, and crashes there.
        if (!Py_IsInitialized()) return PetscErrorCode{};
        if (is_destruction<slot>) return original(object, arguments...);
        Guard* guard =
            Guard::of_library_call(PetscObjectComm(reinterpret_cast<PetscObject>(object)));
        if (!guard) return original(object, arguments...);
        return guard->run_for_petsc([&] {
            const PetscErrorCode code = original(object, arguments...);
            if (PyErr_Occurred()) throw py::error_already_set();
            check(code);
        });
    }
};

template <auto slot, class Handle, class... Arguments>
void stand_in(PetscErrorCode (*&operation)(Handle, Arguments...)) {
    using Own = StandIn<slot, Handle, Arguments...>;
    if (!operation || operation == Own::call) return;
    if (!Own::original) Own::original = operation;
    if (operation == Own::original) operation = Own::call;
}

template <auto... slots, class Table>
void guard_slots(Table& operations) {
    (stand_in<slots>(operations.*slots), ...);
}

enum Operation { multiply, multiply_transposed, get_diagonal, operation_count };
using Functions = std::array<py::handle, operation_count>;

template <Operation operation, class... Vectors>
PetscErrorCode call_shell(Mat shell, Vectors... vectors) {
    Functions* functions = nullptr;
    if (const PetscErrorCode code = MatShellGetContext(shell, &functions)) return code;
    return Guard::current().run_for_petsc([&] { (*functions)[operation](wrap(vectors)...); });
}

PetscErrorCode destroy_shell(Mat shell) {
    Functions* functions = nullptr;
    const PetscErrorCode code = MatShellGetContext(shell, &functions);
    delete functions;
    return code;
}

}  // namespace

void guard_operations(Mat matrix) {
    if (!matrix) return;
    if (has_type(matrix, "python")) {
        guard_slots<&_MatOps::mult, &_MatOps::multadd, &_MatOps::multtranspose,
                    &_MatOps::multtransposeadd, &_MatOps::getdiagonal, &_MatOps::destroy>(
            *matrix->ops);
    } else if (has_type(matrix, MATTRANSPOSEVIRTUAL)) {
        Mat inner = nullptr;
        check(MatTransposeGetMat(matrix, &inner));
        guard_operations(inner);
    } else if (has_type(matrix, MATNEST)) {
        PetscInt height = 0, width = 0;
        Mat** blocks = nullptr;
        check(MatNestGetSubMats(matrix, &height, &width, &blocks));
        for (Mat* row : std::span(blocks, height)) {
            for (Mat block : std::span(row, width)) guard_operations(block);
        }
    }
}

void guard_operations(PC pc) {
    if (!pc) return;
    if (has_type(pc, "python")) {
        guard_slots<&_PCOps::setup, &_PCOps::apply, &_PCOps::applytranspose, &_PCOps::reset,
                    &_PCOps::destroy>(*pc->ops);
    }
    guard_operations(pc->mat);
    guard_operations(pc->pmat);
}

void guard_operations(KSP ksp) {
    PC pc = nullptr;
    if (ksp) check(KSPGetPC(ksp, &pc));
    guard_operations(pc);
}

Owned<Mat> make_shell(PetscInt rows, PetscInt columns, py::handle product,
                      py::handle transposed_product, py::handle diagonal) {
    Owned<Mat> shell;
    check(MatCreateShell(Guard::current().comm(), rows, columns, PETSC_DETERMINE, PETSC_DETERMINE,
                         nullptr, shell.out()));
    const auto offer = [&](MatOperation name, auto* function) {
        check(MatShellSetOperation(shell, name, reinterpret_cast<void (*)()>(function)));
    };
    offer(MATOP_DESTROY, destroy_shell);
    check(MatShellSetContext(shell, new Functions{product, transposed_product, diagonal}));
    offer(MATOP_MULT, call_shell<multiply, Vec, Vec>);
    if (!transposed_product.is_none())
        offer(MATOP_MULT_TRANSPOSE, call_shell<multiply_transposed, Vec, Vec>);
    if (!diagonal.is_none()) offer(MATOP_GET_DIAGONAL, call_shell<get_diagonal, Vec>);
    return shell;
}

}  // namespace talweg::python
