// petsc4py's C interface is a table of static pointers, so only this file may use it.

#include "python/objects.hpp"

#include <petsc4py/petsc4py.h>

#include <tuple>

namespace talweg::python {

namespace {

auto interface_of(Vec) { return std::tuple(&PyPetscVec_Type, PyPetscVec_Get, PyPetscVec_New); }
auto interface_of(Mat) { return std::tuple(&PyPetscMat_Type, PyPetscMat_Get, PyPetscMat_New); }
auto interface_of(IS) { return std::tuple(&PyPetscIS_Type, PyPetscIS_Get, PyPetscIS_New); }
auto interface_of(KSP) { return std::tuple(&PyPetscKSP_Type, PyPetscKSP_Get, PyPetscKSP_New); }
auto interface_of(PC) { return std::tuple(&PyPetscPC_Type, PyPetscPC_Get, PyPetscPC_New); }

}  // namespace

void connect_to_petsc4py() {
    if (import_petsc4py() < 0) throw py::error_already_set();
    const py::object petsc = py::module_::import("petsc4py.PETSc");
    const auto bytes_of = [&](const char* type) {
        return petsc.attr(type)().attr("itemsize").cast<std::size_t>();
    };
    const py::tuple version = petsc.attr("Sys").attr("getVersion")();
    const bool same = version[0].cast<int>() == PETSC_VERSION_MAJOR &&
                      version[1].cast<int>() == PETSC_VERSION_MINOR &&
                      bytes_of("IntType") == sizeof(PetscInt) &&
                      bytes_of("ScalarType") == sizeof(PetscScalar);
    // Another copy of the same PETSc shows in that petsc4py has not started this one.
    if (same && PetscInitializeCalled) return;
    throw py::import_error(
        "petsc4py runs on another PETSc than Talweg was built with (" PETSC_DIR
        "): build Talweg again, with the PETSC_DIR and PETSC_ARCH of petsc4py.get_config()");
}

template <class Handle>
bool unwrap(py::handle object, Owned<Handle>& handle) {
    const auto [type, get, make] = interface_of(Handle{});
    if (!object.is_none() && !PyObject_TypeCheck(object.ptr(), type)) return false;
    handle = Owned<Handle>(object.is_none() ? nullptr : get(object.ptr()));
    if (!handle && !object.is_none()) {
        throw Error(std::string("a ") + type->tp_name + " was never created, or is destroyed");
    }
    return true;
}

template <class Handle>
py::object wrap(Handle handle) {
    if (!handle) return py::none();
    const auto [type, get, make] = interface_of(handle);
    PyObject* object = make(handle);
    if (!object) throw py::error_already_set();
    return py::reinterpret_steal<py::object>(object);
}

template bool unwrap(py::handle, Owned<Vec>&);
template bool unwrap(py::handle, Owned<Mat>&);
template bool unwrap(py::handle, Owned<IS>&);
template bool unwrap(py::handle, Owned<KSP>&);
template bool unwrap(py::handle, Owned<PC>&);
template py::object wrap(Vec);
template py::object wrap(Mat);

MPI_Comm unwrap_comm(py::handle comm) {
    MPI_Comm unwrapped = PyPetscComm_Get(comm.ptr());
    if (PyErr_Occurred()) throw py::error_already_set();
    return unwrapped;
}

py::object text_of(const std::string& bytes) {
    return py::bytes(bytes).attr("decode")("utf-8", "replace");
}

py::list texts_of(const std::vector<std::string>& texts) {
    py::list list;
    for (const std::string& text : texts) list.append(text_of(text));
    return list;
}

}  // namespace talweg::python
