#pragma once

#include <petscsys.h>

#include <algorithm>
#include <cmath>
#include <span>

// What multigrid keeps at a node. It solves with one of two symmetric matrices, each a stiffness
// matrix K and a diagonal shift:
//
//     K + diag(d)            a number at each node
//
//     [ diag(d)   K^T      ]
//     [ K         -diag(e) ]   a Pair at each node: a state and its multiplier
//
// Both come with the same operations, so that one cycle serves them.

namespace talweg::internal {

/// Two numbers that share a SIMD register, with arithmetic by entries. As a coupling of node i to
/// node j, it is (K_ij, K_ji).
using Pair = PetscReal __attribute__((vector_size(2 * sizeof(PetscReal))));
enum PairEntry { of_state, of_adjoint };

/// K maps states to the multipliers' equations, and K^T the other way.
inline Pair crossed(Pair a) { return Pair{a[1], a[0]}; }
inline PetscReal crossed(PetscReal a) { return a; }

inline PetscReal magnitude(Pair a) { return std::max(std::abs(a[0]), std::abs(a[1])); }
inline PetscReal magnitude(PetscReal a) { return std::abs(a); }

/// The block [d c; c -e]. The reaction c is what K has gained on its diagonal.
struct PairShift {
    PetscReal d = 0;
    PetscReal c = 0;
    PetscReal e = 0;
};

inline PairShift operator+(PairShift a, PairShift b) { return {a.d + b.d, a.c + b.c, a.e + b.e}; }
inline PairShift operator*(PetscReal t, PairShift a) { return {t * a.d, t * a.c, t * a.e}; }

/// The diagonal block of a node: K's diagonal entry, and the shift.
template <class Node>
struct Diagonal;

template <>
struct Diagonal<PetscReal> {
    using Shift = PetscReal;
    static Shift reaction(PetscReal c) { return c; }
    static PetscReal coupling(PetscReal ij, PetscReal /*ji*/) { return ij; }

    PetscReal k = 0;
    Shift shift = 0;

    [[nodiscard]] PetscReal times(PetscReal x) const { return (k + shift) * x; }
    /// Positive whatever the matrix, as conjugate gradients need their preconditioner.
    [[nodiscard]] PetscReal solve(PetscReal r) const { return r * (1 / positive()); }
    /// How much of a smooth correction the node takes part in: none where the shift pins it.
    [[nodiscard]] PetscReal follow(PetscReal x) const { return x * (std::abs(k) / positive_sum()); }
    [[nodiscard]] PetscReal follow_transposed(PetscReal r) const { return follow(r); }
    /// What the shift costs a smooth correction. A pinned node costs only the dent around it.
    [[nodiscard]] Shift felt_shift() const { return follow(shift); }

private:
    [[nodiscard]] PetscReal positive_sum() const {
        return std::abs(k) + std::max<PetscReal>(shift, 0);
    }
    [[nodiscard]] PetscReal positive() const {
        return std::max(std::abs(k + shift), 1e-3 * std::abs(k));
    }
};

template <>
struct Diagonal<Pair> {
    using Shift = PairShift;
    static Shift reaction(PetscReal c) { return {.c = c}; }
    static Pair coupling(PetscReal ij, PetscReal ji) { return Pair{ij, ji}; }

    PetscReal k = 0;
    Shift shift{};

    [[nodiscard]] Pair times(Pair x) const {
        return Pair{shift.d, -shift.e} * x + (k + shift.c) * crossed(x);
    }
    /// Negative curvature is left out, since it could make the block singular.
    [[nodiscard]] Pair solve(Pair r) const {
        const PetscReal d = std::max<PetscReal>(shift.d, 0);
        const PetscReal off = k + shift.c;
        const PetscReal inverse = 1 / (off * off + d * shift.e);
        return (inverse * Pair{shift.e, -d}) * r + (inverse * off) * crossed(r);
    }
    /// The same three as for a number. With S the block of K alone and A the whole block, they
    /// multiply by A^-1 S and by S A^-1, and give S A^-1 (A - S).
    [[nodiscard]] Pair follow(Pair x) const { return solve(k * crossed(x)); }
    [[nodiscard]] Pair follow_transposed(Pair r) const { return k * crossed(solve(r)); }
    [[nodiscard]] Shift felt_shift() const {
        const PetscReal d = std::max<PetscReal>(shift.d, 0);
        const PetscReal off = k + shift.c;
        const PetscReal factor = k / (off * off + d * shift.e);
        return {factor * k * d, factor * (off * shift.c + d * shift.e), factor * k * shift.e};
    }
};

/// The entries of a vector, as nodes.
template <class Node, class Real>
std::span<Node> as_nodes(const std::span<Real>& entries) {
    return {reinterpret_cast<Node*>(entries.data()), entries.size_bytes() / sizeof(Node)};
}

}  // namespace talweg::internal
