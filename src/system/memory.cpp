#include "system/memory.hpp"

#include <dlfcn.h>
#include <petscblaslapack.h>

#include <array>
#include <cmath>

#include "petsc/errors.hpp"
#include "system/platform.hpp"

namespace talweg::internal {

namespace {

constexpr double megabyte = 1 << 20;
/// Less is not worth the questions to the system.
constexpr double trifle = 8 * megabyte;
constexpr double blas_workspace = 136 * megabyte;

std::string shortage(const char* what, double needed, double left, const char* where,
                     const Team& team) {
    if (needed <= left) return {};
    return format("%s would need %.0f MB %s %d, and %.0f MB are left", what, needed / megabyte,
                  where, team.rank(), std::max(left, 0.0) / megabyte);
}

void refuse_any(const std::string& own_shortage, const Team& team) {
    const std::string first = team.first_text(own_shortage);
    if (!first.empty()) throw OutOfMemory(first);
}

double sum_on_this_node(double value, MPI_Comm comm) {
    MPI_Comm node = MPI_COMM_NULL;
    check_mpi(MPI_Comm_split_type(comm, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &node));
    const int code = MPI_Allreduce(MPI_IN_PLACE, &value, 1, MPI_DOUBLE, MPI_SUM, node);
    check_mpi(MPI_Comm_free(&node));
    check_mpi(code);
    return value;
}

}  // namespace

void require_memory(MPI_Comm comm, MemoryNeed need, const char* what) {
    Team team(comm);
    if (team.max(need.mapped) < trifle) return;
    const double filled = sum_on_this_node(need.filled, comm);
    const std::string own = shortage(what, need.mapped, address_space_left(), "on rank", team);
    refuse_any(own.empty()
                   ? shortage(what, filled, machine_memory_left(), "on the node of rank", team)
                   : own,
               team);
}

void secure_blas_workspace(const Team& team) {
    static bool secured = !dlsym(RTLD_DEFAULT, "openblas_get_config");
    const double left = secured ? INFINITY : address_space_left();
    refuse_any(shortage("OpenBLAS", blas_workspace, left, "on rank", team), team);
    if (std::isinf(left)) return;
    // The smallest call that takes the workspace, which OpenBLAS then keeps.
    PetscBLASInt size = 1, info = 0;
    PetscReal entry = 1;
    LAPACKpotrf_("L", &size, &entry, &size, &info);
    secured = true;
}

}  // namespace talweg::internal
