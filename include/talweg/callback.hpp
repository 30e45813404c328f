#pragma once

#include <concepts>
#include <cstddef>
#include <functional>
#include <talweg/error.hpp>
#include <type_traits>
#include <utility>

namespace talweg {

/// A function that returns nothing, or a PetscErrorCode. A std::function would drop that code.
template <class... Arguments>
class Callback {
public:
    Callback() = default;
    Callback(std::nullptr_t) {}

    template <class Function>
    requires(!std::same_as<Function, Callback> && std::invocable<Function&, Arguments...>)
        Callback(Function function) {
        if constexpr (std::is_pointer_v<Function> || requires { function.target_type(); }) {
            if (!function) return;  // a null pointer or an empty std::function is no callback
        }
        using Returned = std::invoke_result_t<Function&, Arguments...>;
        if constexpr (std::is_void_v<Returned>) {
            function_ = std::move(function);
        } else {
            static_assert(std::is_same_v<Returned, PetscErrorCode>,
                          "this callback returns void or a PetscErrorCode");
            function_ = [call = std::move(function)](Arguments... arguments) mutable {
                check(call(arguments...));
            };
        }
    }

    void operator()(Arguments... arguments) const { function_(arguments...); }
    explicit operator bool() const { return static_cast<bool>(function_); }

private:
    std::function<void(Arguments...)> function_;
};

}  // namespace talweg
