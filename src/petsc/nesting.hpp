#pragma once

#include <petscmat.h>

#include <memory>
#include <talweg/callback.hpp>
#include <talweg/owned.hpp>
#include <vector>

#include "petsc/krylov.hpp"

// A VecNest lacks many operations, and mixes with no other vector. So the library works on flat
// vectors, which hold each rank's entries in the order of VecGetArray.

namespace talweg::internal {

bool is_nest(Vec v);
/// For two vectors of one layout and of any types.
void copy_entries(Vec from, Vec to);
/// A flat copy of a nest. Any other vector, or null, comes back itself.
Owned<Vec> flat(Vec v);

/// The form in which the user's code expects the vectors of one layout. Its copies share their
/// work vectors.
class Nesting {
public:
    /// Unless `like` is a nest, vectors stay as they are.
    explicit Nesting(Vec like = nullptr);
    explicit operator bool() const { return pool_ != nullptr; }

    /// A copy in that form. Null for null.
    [[nodiscard]] Owned<Vec> restored(Vec flat) const;

    /// A flat vector in that form, for the length of one call.
    class Loan {
    public:
        Loan(const Nesting& form, Vec flat);
        Loan(const Loan&) = delete;
        Loan& operator=(const Loan&) = delete;
        ~Loan();

        operator Vec() const { return lent_; }
        /// Brings back what the call has written.
        void collect() const;
        /// Throws Error if it has written anything.
        void require_unchanged() const;

    private:
        const Nesting& form_;
        Vec flat_, lent_;
    };

private:
    struct Pool {
        Owned<Vec> like;
        std::vector<Owned<Vec>> spares{};
        std::size_t on_loan = 0;
    };

    std::shared_ptr<Pool> pool_;
};

/// The map on flat vectors that `map` is on the user's.
LinearMap on_flat(LinearMap map, const Nesting& input, const Nesting& output);
/// The same for a matrix. One with entries takes flat vectors as it is, and so comes back itself.
Owned<Mat> on_flat(Mat matrix, const Nesting& input, const Nesting& output, bool symmetric = false);
/// The same for what fills the user's `matrix` at a point. Empty for an empty one.
Callback<Vec, Mat> update_on_flat(Callback<Vec, Mat> update, Mat matrix, const Nesting& input);

}  // namespace talweg::internal
