#pragma once

#include <petscsys.h>

#include <algorithm>
#include <cmath>
#include <span>

// What multigrid keeps at a node. It solves with one of three symmetric matrices, each of them
// stiffness matrices and a diagonal shift:
//
//     SingleBlock        PairBlock                   CurvedBlock
//
//     K + diag(d)        [ diag(d)   K^T      ]      [ W + diag(d)   K^T      ]
//                        [ K         -diag(e) ]      [ K             -diag(e) ]
//
// Each type is the diagonal block of a node. They come with the same operations, so that one cycle
// serves them all.

namespace talweg::internal {

/// A state and its multiplier. They share a SIMD register, with arithmetic by entries.
using Pair = PetscReal __attribute__((vector_size(2 * sizeof(PetscReal))));
inline constexpr int of_state = 0, of_adjoint = 1;

/// K maps states to the multipliers' equations, and K^T the other way.
inline Pair crossed(Pair a) { return Pair{a[1], a[0]}; }
inline PetscReal crossed(PetscReal a) { return a; }

/// The entries K_ij, K_ji and W_ij.
struct Entries {
    PetscReal ij = 0;
    PetscReal ji = 0;
    PetscReal w = 0;
};

/// The block [d c; c -e]. The reaction c is what K has gained on its diagonal.
struct PairShift {
    PetscReal d = 0;
    PetscReal c = 0;
    PetscReal e = 0;
};

inline PairShift operator+(PairShift a, PairShift b) { return {a.d + b.d, a.c + b.c, a.e + b.e}; }
inline PairShift operator*(PetscReal t, PairShift a) { return {t * a.d, t * a.c, t * a.e}; }

struct SingleBlock {
    using Node = PetscReal;
    using Shift = PetscReal;
    using Coupling = PetscReal;  ///< of a node i to a node j

    static SingleBlock of(Entries own) { return {own.ij}; }
    static Shift reaction(PetscReal c) { return c; }
    static Coupling coupling(Entries entries) { return entries.ij; }
    static Entries entries(Coupling a) { return {a, a}; }
    /// The crossed term in the equations of i, from the value at j.
    static Node from_column(Coupling a, Node x) { return a * x; }
    /// The term in the equations of j, from the crossed value at i.
    static Node from_row(Coupling a, Node x) { return a * x; }

    PetscReal k = 0;
    Shift shift = 0;

    [[nodiscard]] Node times(Node x) const { return (k + shift) * x; }
    /// Positive whatever the matrix, as conjugate gradients need their preconditioner.
    [[nodiscard]] Node solve(Node r) const { return r * (1 / positive()); }
    /// How much of a smooth correction the node takes part in: none where the shift pins it.
    [[nodiscard]] Node follow(Node x) const { return x * (std::abs(k) / positive_sum()); }
    [[nodiscard]] Node follow_transposed(Node r) const { return follow(r); }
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

struct PairBlock {
    using Node = Pair;
    using Shift = PairShift;
    using Coupling = Pair;

    static PairBlock of(Entries own) { return {own.ij}; }
    static Shift reaction(PetscReal c) { return {.c = c}; }
    static Coupling coupling(Entries entries) { return Pair{entries.ij, entries.ji}; }
    static Entries entries(Coupling a) { return {a[0], a[1]}; }
    static Node from_column(Coupling a, Node x) { return a * x; }
    static Node from_row(Coupling a, Node x) { return a * x; }

    PetscReal k = 0;
    Shift shift{};

    [[nodiscard]] Node times(Node x) const {
        return Pair{shift.d, -shift.e} * x + (k + shift.c) * crossed(x);
    }
    /// Negative curvature is left out, since it could make the block singular.
    [[nodiscard]] Node solve(Node r) const {
        const PetscReal d = std::max<PetscReal>(shift.d, 0);
        const PetscReal off = k + shift.c;
        const PetscReal inverse = 1 / (off * off + d * shift.e);
        return (inverse * Pair{shift.e, -d}) * r + (inverse * off) * crossed(r);
    }
    /// With S the block without its shift and A the whole block, these three multiply by A^-1 S
    /// and by S A^-1, and give S A^-1 (A - S).
    [[nodiscard]] Node follow(Node x) const { return solve(k * crossed(x)); }
    [[nodiscard]] Node follow_transposed(Node r) const { return k * crossed(solve(r)); }
    [[nodiscard]] Shift felt_shift() const {
        const PetscReal d = std::max<PetscReal>(shift.d, 0);
        const PetscReal off = k + shift.c;
        const PetscReal factor = k / (off * off + d * shift.e);
        return {factor * k * d, factor * (off * shift.c + d * shift.e), factor * k * shift.e};
    }
};

struct CurvedBlock {
    using Node = Pair;
    using Shift = PairShift;
    using Coupling = Entries;

    static CurvedBlock of(Entries own) { return {own.ij, own.w}; }
    static Shift reaction(PetscReal c) { return {.c = c}; }
    static Coupling coupling(Entries entries) { return entries; }
    static Entries entries(Coupling a) { return a; }
    static Node from_column(Coupling a, Node x) {
        return Pair{a.ij, a.ji} * x + Pair{0, a.w * x[0]};
    }
    static Node from_row(Coupling a, Node x) { return Pair{a.ij, a.ji} * x + Pair{a.w * x[1], 0}; }

    PetscReal k = 0;
    PetscReal w = 0;
    Shift shift{};

    [[nodiscard]] Node times(Node x) const { return whole().times(x); }
    [[nodiscard]] Node solve(Node r) const { return whole().solve(r); }
    [[nodiscard]] Node follow(Node x) const { return solve(unshifted(x)); }
    [[nodiscard]] Node follow_transposed(Node r) const { return unshifted(solve(r)); }
    [[nodiscard]] Shift felt_shift() const {
        const Pair by_state = follow_transposed(Pair{std::max<PetscReal>(shift.d, 0), shift.c});
        const Pair by_adjoint = follow_transposed(Pair{shift.c, -shift.e});
        return {by_state[of_state], by_state[of_adjoint], -by_adjoint[of_adjoint]};
    }

private:
    [[nodiscard]] PairBlock whole() const { return {k, shift + PairShift{.d = w}}; }
    [[nodiscard]] Node unshifted(Node x) const {
        return PairBlock{k, {.d = std::max<PetscReal>(w, 0)}}.times(x);
    }
};

/// The entries of a vector, as nodes.
template <class Node, class Real>
std::span<Node> as_nodes(const std::span<Real>& entries) {
    return {reinterpret_cast<Node*>(entries.data()), entries.size_bytes() / sizeof(Node)};
}

}  // namespace talweg::internal
