# talweg_sources(VARIABLE FOLDER...): the .cpp files under the project's folders.
function(talweg_sources variable)
  list(TRANSFORM ARGN PREPEND ${PROJECT_SOURCE_DIR}/)
  list(TRANSFORM ARGN APPEND /*.cpp)
  file(GLOB_RECURSE sources CONFIGURE_DEPENDS ${ARGN})
  set(${variable} ${sources} PARENT_SCOPE)
endfunction()

# talweg_compile(TARGET): the project's warnings.
function(talweg_compile target)
  target_compile_options(${target} PRIVATE -Wall -Wextra -Wpedantic
                         $<$<BOOL:${TALWEG_WARNINGS_AS_ERRORS}>:-Werror>)
endfunction()

# talweg_precompile(TARGET [HEADER...]): parsing these takes half the time of a small file.
function(talweg_precompile target)
  target_precompile_headers(${target} PRIVATE <petscksp.h> <algorithm> <array> <chrono> <cmath>
                            <functional> <memory> <optional> <span> <string> <vector> ${ARGN})
endfunction()

# Open MPI's settings for tests: more ranks than cores, root in a container, a quick start.
set(talweg_test_environment
    OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1 OMPI_MCA_rmaps_base_oversubscribe=1
    PRTE_MCA_rmaps_default_mapping_policy=:oversubscribe OMPI_MCA_hwloc_base_binding_policy=none
    OMPI_MCA_mpi_yield_when_idle=1 OMPI_MCA_pml=ob1 OMPI_MCA_btl=self,vader
    OPENBLAS_NUM_THREADS=1 OMP_NUM_THREADS=1)

# talweg_test(NAME [RANKS N...] [LAUNCHER WORD...] COMMAND WORD...): a test under mpiexec, on 1 and 3
# ranks by default. The launcher gets that whole command as further arguments.
function(talweg_test name)
  cmake_parse_arguments(PARSE_ARGV 1 test "" "" "RANKS;LAUNCHER;COMMAND")
  if(NOT TALWEG_BUILD_TESTS)
    return()
  endif()
  if(NOT test_RANKS)
    set(test_RANKS 1 3)
  endif()
  foreach(ranks ${test_RANKS})
    add_test(NAME ${name}.${ranks}
             COMMAND ${test_LAUNCHER} ${MPIEXEC_EXECUTABLE} ${MPIEXEC_NUMPROC_FLAG} ${ranks}
                     ${test_COMMAND})
    set_tests_properties(${name}.${ranks} PROPERTIES TIMEOUT 300 PROCESSORS ${ranks}
                         ENVIRONMENT "${talweg_test_environment}")
  endforeach()
endfunction()
