#pragma once

#include <petscmat.h>

#include <deque>
#include <talweg/owned.hpp>

#include "petsc/krylov.hpp"

// A VecNest lacks many operations, and mixes with no other vector. So the library works on flat
// vectors, which hold each rank's entries in the order of VecGetArray.

namespace talweg::internal {

bool is_nest(Vec v);
/// For two vectors of one layout and of any types.
void copy_entries(Vec from, Vec to);
/// A flat copy of a nest. Any other vector, or null, comes back itself.
Owned<Vec> flat(Vec v);

/// The form in which the user's code expects the vectors of one layout.
class Nesting {
public:
    /// Unless `like` is a nest, vectors stay as they are.
    explicit Nesting(Vec like = nullptr);
    explicit operator bool() const { return like_ != nullptr; }

    /// A copy in that form. Null for null.
    [[nodiscard]] Owned<Vec> restored(Vec flat) const;

    /// A flat vector in that form, for the length of one call.
    class Loan {
    public:
        Loan(Nesting& form, Vec flat);
        Loan(const Loan&) = delete;
        Loan& operator=(const Loan&) = delete;
        ~Loan();

        operator Vec() const { return lent_; }
        /// Brings back what the call has written.
        void collect() const;
        /// Throws Error if it has written anything.
        void require_unchanged() const;

    private:
        Nesting& form_;
        Vec flat_, lent_;
    };

private:
    Owned<Vec> like_;
    std::deque<Owned<Vec>> spares_;
    std::size_t on_loan_ = 0;
};

/// The map on flat vectors that `map` is on the user's. It refers to both forms, as the next does.
LinearMap on_flat(LinearMap map, Nesting& input, Nesting& output);
/// The same for a matrix without entries. One with entries takes flat vectors as it is.
Owned<Mat> flat_shell(Mat matrix, Nesting& input, Nesting& output, bool symmetric);

}  // namespace talweg::internal
