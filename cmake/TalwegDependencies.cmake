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
pkg_get_variable(talweg_petsc_C ${TALWEG_PETSC_MODULE} ccompiler)
pkg_get_variable(talweg_petsc_CXX ${TALWEG_PETSC_MODULE} cxxcompiler)
pkg_get_variable(talweg_petsc_Fortran ${TALWEG_PETSC_MODULE} fcompiler)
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

# The wrapper that built PETSc, and the launcher beside it, unless the user has named others.
set(talweg_wrapper "${talweg_petsc_${talweg_mpi_language}}")
cmake_path(GET talweg_wrapper FILENAME talweg_wrapper_name)
if(talweg_wrapper_name MATCHES "^mpi" AND IS_ABSOLUTE "${talweg_wrapper}" AND EXISTS "${talweg_wrapper}"
   AND NOT MPI_${talweg_mpi_language}_COMPILER)
  set(MPI_${talweg_mpi_language}_COMPILER "${talweg_wrapper}" CACHE FILEPATH "MPI's compiler wrapper")
  cmake_path(GET talweg_wrapper PARENT_PATH talweg_mpi_programs)
  # Debian tells its MPIs apart by a suffix, as in mpicxx.mpich.
  cmake_path(GET talweg_wrapper EXTENSION talweg_mpi_suffix)
  find_program(MPIEXEC_EXECUTABLE NAMES mpiexec${talweg_mpi_suffix} mpiexec
               PATHS "${talweg_mpi_programs}" NO_DEFAULT_PATH)
endif()
find_package(MPI REQUIRED COMPONENTS ${talweg_mpi_language})

add_library(Talweg::petsc INTERFACE IMPORTED GLOBAL)
target_link_libraries(Talweg::petsc INTERFACE PkgConfig::TalwegPetsc MPI::MPI_${talweg_mpi_language})

# PETSc's headers refuse another MPI's. Here that is said once, and not by every source file.
if(NOT talweg_mpi_language STREQUAL Fortran AND NOT TALWEG_MPI_FITS STREQUAL
   "${TALWEG_PETSC_FOLDER};${MPI_${talweg_mpi_language}_INCLUDE_DIRS}")
  string(REPLACE CXX cpp talweg_extension ${talweg_mpi_language})
  string(TOLOWER ${talweg_extension} talweg_extension)
  set(talweg_probe ${CMAKE_CURRENT_BINARY_DIR}/CMakeFiles/talweg_mpi.${talweg_extension})
  file(WRITE ${talweg_probe} "#include <petscsys.h>\nint main(void) { return 0; }\n")
  try_compile(talweg_compiled ${CMAKE_CURRENT_BINARY_DIR} ${talweg_probe}
              LINK_LIBRARIES PkgConfig::TalwegPetsc MPI::MPI_${talweg_mpi_language}
              OUTPUT_VARIABLE talweg_output)
  if(talweg_output MATCHES "PETSc was configured with [^\"\n]*")
    message(FATAL_ERROR "PETSc's MPI and the one that CMake found "
            "(${MPI_${talweg_mpi_language}_COMPILER}) differ: ${CMAKE_MATCH_0}. PETSc was built by "
            "${talweg_petsc_C}. Load that MPI, or set MPI_${talweg_mpi_language}_COMPILER to its "
            "wrapper, and configure in an empty folder.")
  endif()
  set(TALWEG_MPI_FITS "${TALWEG_PETSC_FOLDER};${MPI_${talweg_mpi_language}_INCLUDE_DIRS}" CACHE INTERNAL "")
endif()
