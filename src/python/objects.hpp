#pragma once

#include <pybind11/pybind11.h>

#include <string>
#include <talweg/owned.hpp>
#include <vector>

// PETSc's objects cross between C++ and petsc4py by reference. None stands for null.

namespace talweg::python {

namespace py = pybind11;

/// Throws ImportError unless petsc4py runs on the PETSc that Talweg was built with.
void connect_to_petsc4py();

/// Handle is Vec, Mat, IS, KSP or PC. False for an object of another class.
template <class Handle>
bool unwrap(py::handle object, Owned<Handle>& handle);
template <class Handle>
py::object wrap(Handle handle);

MPI_Comm unwrap_comm(py::handle comm);

/// A name from a file may be in any encoding, and so may a message that quotes one.
py::object text_of(const std::string& bytes);
py::list texts_of(const std::vector<std::string>& texts);

}  // namespace talweg::python

namespace pybind11::detail {

template <class Handle>
struct type_caster<talweg::Owned<Handle>> {
    PYBIND11_TYPE_CASTER(talweg::Owned<Handle>, const_name("PETSc.Object"));

    bool load(handle object, bool /*convert*/) { return talweg::python::unwrap(object, value); }
    static handle cast(const talweg::Owned<Handle>& owned, return_value_policy /*policy*/,
                       handle /*parent*/) {
        return talweg::python::wrap<Handle>(owned).release();
    }
};

}  // namespace pybind11::detail
