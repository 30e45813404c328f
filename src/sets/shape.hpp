#pragma once

#include <memory>
#include <optional>
#include <string>
#include <talweg/problem.hpp>
#include <utility>

#include "petsc/nesting.hpp"
#include "petsc/team.hpp"
#include "petsc/vectors.hpp"

// What the ready-made sets share. Each is a small class with `project`, and with `minimize_linear`
// if it is bounded.

namespace talweg::internal {

/// The set whose callbacks share one Shape, which sees only flat points.
template <class Shape>
ConvexSet as_set(std::shared_ptr<Shape> shape) {
    ConvexSet set{.project = [shape](Vec x) {
        const Owned<Vec> point = flat(x);
        shape->project(point);
        copy_entries(point, x);
    }};
    if constexpr (requires { &Shape::minimize_linear; }) {
        set.minimize_linear = [shape](Vec g, Vec v) {
            const Owned<Vec> vertex = flat(v);
            shape->minimize_linear(flat(g), vertex);
            copy_entries(vertex, v);
        };
    }
    return set;
}

template <class Shape, class... Arguments>
ConvexSet make_set(Arguments&&... arguments) {
    return as_set(std::make_shared<Shape>(std::forward<Arguments>(arguments)...));
}

/// For a set that learns its communicator from the points that it is given.
class LazyTeam {
public:
    Team& of(Vec x) {
        // A freed communicator's handle may come back for other ranks.
        int size = 0;
        check_mpi(MPI_Comm_size(comm_of(x), &size));
        if (!team_ || team_->comm() != comm_of(x) || team_->size() != size)
            team_.emplace(comm_of(x));
        return *team_;
    }

private:
    std::optional<Team> team_;
};

/// This rank's entries of a center, which are zeros for a null one.
class Center {
public:
    explicit Center(Vec center) : entries_(center) {}
    PetscReal operator[](std::size_t i) const { return entries_.empty() ? 0 : entries_[i]; }

private:
    Reading entries_;
};

/// Throws Error on every rank unless `data`, if there is any, is laid out as x. Sends no message.
void require_layout(const char* name, Vec data, Vec x);
/// Throws Error on every rank if `data` holds NaN or infinity.
void require_finite(const char* name, Vec data);
/// Throws Error on every rank unless the matrix is there, assembled and finite.
void require_matrix(const char* name, Mat matrix);
/// Throws Error unless the number is finite and not negative.
void require_size(const char* name, PetscReal size);

}  // namespace talweg::internal
