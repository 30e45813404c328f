#pragma once

#include <cstdlib>
#include <new>

#include "descent/problems.hpp"

// Counts allocations and reductions. It replaces global functions, so only one file of a program
// may include it.

namespace testing::descent {

struct Costs {
    long allocations = 0;
    long reductions = 0;
    long products = 0;
};
inline Costs spent;

}  // namespace testing::descent

void* operator new(std::size_t size) {
    ++testing::descent::spent.allocations;
    if (void* memory = std::malloc(size + 1)) return memory;
    throw std::bad_alloc();
}
void operator delete(void* memory) noexcept { std::free(memory); }
void operator delete(void* memory, std::size_t /*size*/) noexcept { std::free(memory); }

// MPI's profiling interface sees the reductions of PETSc too.
#undef MPI_Allreduce
extern "C" int MPI_Allreduce(const void* in, void* out, int count, MPI_Datatype type, MPI_Op op,
                             MPI_Comm comm) {
    // A debug build of PETSc checks its arguments by reductions of its own, which cannot be told
    // apart.
    if (!PetscDefined(USE_DEBUG)) ++testing::descent::spent.reductions;
    return PMPI_Allreduce(in, out, count, type, op, comm);
}

namespace testing::descent {

inline constexpr PetscInt costs_size = 200;
inline constexpr PetscInt span = 30;

/// Counts PETSc's allocations while it lives.
class PetscAllocations {
public:
    PetscAllocations() {
        original = PetscTrMalloc;
        PetscTrMalloc = [](auto... arguments) {
            ++spent.allocations;
            return original(arguments...);
        };
    }
    PetscAllocations(const PetscAllocations&) = delete;
    PetscAllocations& operator=(const PetscAllocations&) = delete;
    ~PetscAllocations() { PetscTrMalloc = original; }

private:
    static inline decltype(PetscTrMalloc) original = nullptr;
};

/// What `span` more iterations cost. The verdict after the last is left out: a projection's cost
/// depends on the point.
inline Costs costs_of(const Problem& problem, Options options) {
    const PetscAllocations counter;
    constexpr PetscInt first = 15;
    Costs shorter, longer;
    options.max_iterations = first + span;
    options.on_iterate = [&](const Iterate& iterate) {
        (iterate.iteration <= first ? shorter : longer) = spent;
        return Decision::proceed;
    };
    BOOST_TEST(
        ends_as(solve(problem, random_vector(costs_size, 4), options), Status::iteration_limit));
    if (ranks() > 1 && !PetscDefined(USE_DEBUG))
        longer.reductions -= span;  // the ranks agree on each decision
    return {longer.allocations - shorter.allocations, longer.reductions - shorter.reductions,
            longer.products - shorter.products};
}

}  // namespace testing::descent
