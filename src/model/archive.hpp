#pragma once

#include <petscvec.h>

#include <string>
#include <vector>

namespace talweg::internal {

/// Saves or loads named parts of a run's state; one function serves both ways. Names are part of
/// the checkpoint format. Numbers must be alike on every rank.
class Archive {
public:
    virtual ~Archive() = default;

    [[nodiscard]] virtual bool loading() const = 0;
    /// False for numbers that the checkpoint being loaded is too old to have.
    [[nodiscard]] virtual bool has(const std::string& /*name*/) const { return true; }
    /// Loading resizes the list.
    virtual void numbers(const std::string& name, std::vector<PetscReal>& values) = 0;
    /// A vector laid out as x, or as c(x). It is read or written during the call. Null is skipped.
    virtual void variables(const std::string& name, Vec v) = 0;
    virtual void rows(const std::string& name, Vec v) = 0;

    /// A real, an integer or a flag.
    template <class Number>
    void number(const std::string& name, Number& value) {
        std::vector<PetscReal> list{static_cast<PetscReal>(value)};
        numbers(name, list);
        value = static_cast<Number>(list.at(0));
    }
    /// One that older checkpoints lack. They give it the `usual` value.
    template <class Number>
    void number(const std::string& name, Number& value, std::type_identity_t<Number> usual) {
        if (has(name)) return number(name, value);
        value = usual;
    }
};

}  // namespace talweg::internal
