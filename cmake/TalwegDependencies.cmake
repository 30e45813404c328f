# Defines Talweg::petsc: PETSc with its MPI. The build and the installed package both use this file.

if(TARGET Talweg::petsc)
  return()
endif()

set(TALWEG_PETSC_MODULE PETSc CACHE STRING "PETSc's pkg-config module (PETSc64 for Debian's 64-bit indices)")
set(PETSC_DIR "$ENV{PETSC_DIR}" CACHE PATH "Where PETSc is, if pkg-config does not find it")
set(PETSC_ARCH "$ENV{PETSC_ARCH}" CACHE STRING "PETSc's build folder under PETSC_DIR")

find_package(PkgConfig REQUIRED)
set(talweg_search_path "$ENV{PKG_CONFIG_PATH}")
if(PETSC_DIR)
  set(ENV{PKG_CONFIG_PATH}
      "${PETSC_DIR}/${PETSC_ARCH}/lib/pkgconfig:${PETSC_DIR}/lib/pkgconfig:${talweg_search_path}")
elseif(TALWEG_PETSC_FOLDER)
  set(ENV{PKG_CONFIG_PATH} "${TALWEG_PETSC_FOLDER}:${talweg_search_path}")
endif()
pkg_check_modules(TalwegPetsc REQUIRED IMPORTED_TARGET GLOBAL ${TALWEG_PETSC_MODULE}>=3.18)
pkg_get_variable(TALWEG_PETSC_FOLDER ${TALWEG_PETSC_MODULE} pcfiledir)
set(ENV{PKG_CONFIG_PATH} "${talweg_search_path}")

# A client of the TAO plug-in may have no C++ of its own.
get_property(talweg_languages GLOBAL PROPERTY ENABLED_LANGUAGES)
if(CXX IN_LIST talweg_languages)
  set(talweg_mpi_language CXX)
  set(MPI_CXX_SKIP_MPICXX ON)
elseif(C IN_LIST talweg_languages)
  set(talweg_mpi_language C)
else()
  set(talweg_mpi_language Fortran)
endif()
find_package(MPI REQUIRED COMPONENTS ${talweg_mpi_language})

add_library(Talweg::petsc INTERFACE IMPORTED GLOBAL)
target_link_libraries(Talweg::petsc INTERFACE PkgConfig::TalwegPetsc MPI::MPI_${talweg_mpi_language})
