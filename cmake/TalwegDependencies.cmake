# Defines Talweg::petsc: PETSc with its MPI. The build and the installed package both use this file.

if(TARGET Talweg::petsc)
  return()
endif()

set(TALWEG_PETSC_MODULE PETSc CACHE STRING "PETSc's pkg-config module (PETSc64 for Debian's 64-bit indices)")
set(PETSC_DIR "$ENV{PETSC_DIR}" CACHE PATH "Where PETSc is, if pkg-config does not find it")
set(PETSC_ARCH "$ENV{PETSC_ARCH}" CACHE STRING "PETSc's build folder under PETSC_DIR")

find_package(PkgConfig REQUIRED)
if(PETSC_DIR)
  set(ENV{PKG_CONFIG_PATH}
      "${PETSC_DIR}/${PETSC_ARCH}/lib/pkgconfig:${PETSC_DIR}/lib/pkgconfig:$ENV{PKG_CONFIG_PATH}")
endif()
pkg_check_modules(TalwegPetsc REQUIRED IMPORTED_TARGET GLOBAL ${TALWEG_PETSC_MODULE}>=3.18)
set(MPI_CXX_SKIP_MPICXX ON)
find_package(MPI REQUIRED COMPONENTS CXX)

add_library(Talweg::petsc INTERFACE IMPORTED GLOBAL)
target_link_libraries(Talweg::petsc INTERFACE PkgConfig::TalwegPetsc MPI::MPI_CXX)
