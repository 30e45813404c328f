#pragma once

#include <petsc/private/garbagecollector.h>

#include <memory>
#include <utility>

#include "python/guard.hpp"

namespace talweg::python {

/// A C++ object that Python may drop at another time on each rank, though its destruction is
/// collective. It waits among petsc4py's garbage until every rank has dropped it.
template <class Value>
class Held {
public:
    /// Collective on the ranks of the current Guard.
    explicit Held(Value value) {
        check(PetscContainerCreate(Guard::current().comm(), &container_));
#if PETSC_VERSION_GE(3, 23, 0)
        check(PetscContainerSetCtxDestroy(
            container_, [](auto place) { return destroy(*static_cast<void**>(place)); }));
#else
        check(PetscContainerSetUserDestroy(container_, destroy));
#endif
        auto owned = std::make_unique<Value>(std::move(value));
        check(PetscContainerSetPointer(container_, owned.get()));
        value_ = owned.release();
    }
    Held(Held&& other) noexcept
        : container_(std::exchange(other.container_, nullptr)), value_(other.value_) {}
    Held& operator=(Held&&) = delete;
    ~Held() {
        auto object = reinterpret_cast<PetscObject>(container_);
        if (!object || PetscFinalizeCalled) return;
        // PETSc's error handler has heard of a failure, and a destructor can do no more.
        [[maybe_unused]] const PetscErrorCode code = PetscObjectDelayedDestroy(&object);
    }

    Value& operator*() const { return *value_; }
    Value* operator->() const { return value_; }

private:
    static PetscErrorCode destroy(void* value) {
        delete static_cast<Value*>(value);
        return PetscErrorCode{};
    }

    PetscContainer container_ = nullptr;
    Value* value_ = nullptr;
};

/// Makes one by a call of the library.
template <class Function>
auto hold(Function make) {
    std::optional<decltype(make())> made;
    Guard& guard = Guard::current();
    // Plain numbers may be wrong on some ranks only.
    guard.run_python([&] { guard.run_library([&] { made.emplace(make()); }); });
    return Held(std::move(made).value());
}

}  // namespace talweg::python
