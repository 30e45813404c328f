#pragma once

#include "petsc/errors.hpp"
#include "tao/tao_routines.hpp"

namespace talweg::tao {

/// No exception may cross into C.
template <class Function>
PetscErrorCode as_error_code(const char* name, Function function) noexcept {
    const auto raise = [&](PetscErrorCode code, const char* text) {
        return PetscError(PETSC_COMM_SELF, __LINE__, name, __FILE__, code, PETSC_ERROR_INITIAL,
                          "Talweg: %s", text);
    };
    try {
        function();
        return PetscErrorCode{};
    } catch (const RoutineFailed& failure) {
        return raise(failure.code, failure.what());
    } catch (const internal::PetscFailure& failure) {
        return raise(internal::latest_failure, failure.what());
    } catch (const PointRejected& rejection) {
        return raise(PETSC_ERR_NOT_CONVERGED, rejection.what());
    } catch (const std::exception& error) {
        if (internal::is_out_of_memory(error))
            return raise(PETSC_ERR_MEM, internal::out_of_memory_text);
        return raise(dynamic_cast<const Error*>(&error) ? PETSC_ERR_ARG_WRONG : PETSC_ERR_LIB,
                     error.what());
    } catch (...) {
        return raise(PETSC_ERR_LIB, "an exception of unknown type");
    }
}

}  // namespace talweg::tao
