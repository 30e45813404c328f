# The examples of a release must build and pass unchanged. They run as examples/NAME, so this only
# checks that they are still the released text. Before an example changes, its text moves to 1.0.0/.
add_test(NAME released/examples COMMAND sha256sum --check --quiet ${CMAKE_CURRENT_LIST_DIR}/1.0.0.sha256
         WORKING_DIRECTORY ${PROJECT_SOURCE_DIR})
set_tests_properties(released/examples PROPERTIES TIMEOUT 30)

if(NOT TALWEG_BUILD_EXAMPLES)
  return()
endif()

# The optima of the examples that do not judge their own. The others end with status 1 if they err.
set(optimum_of_hello -2)
set(optimum_of_barrier_example 1.8959864e-02)       # an independent Krylov interior-point code
set(optimum_of_boundary_control 5.9724224195e-03)   # Ipopt, to 1e-13
set(optimum_of_convection_control 1.0672969354e-02) # Ipopt, to 1e-13
set(optimum_of_saddle_point -2.0533024416)          # a dense solve of the KKT system
set(optimum_of_stepper_control 1.5842840571e-02)    # SciPy's L-BFGS-B in the controls
set(optimum_of_stokes_control 2.4143708949e-02)     # a dense active-set solve in the controls
set(optimum_of_torsion -0.417523467707)             # projected SOR

add_executable(released_barrier_example ${CMAKE_CURRENT_LIST_DIR}/1.0.0/barrier_example.cpp)
talweg_compile(released_barrier_example)
target_compile_options(released_barrier_example PRIVATE -O0)
target_link_libraries(released_barrier_example PRIVATE Talweg::talweg)
talweg_test(released/barrier_example LAUNCHER ${CMAKE_CURRENT_LIST_DIR}/reaches.sh
            ${optimum_of_barrier_example} COMMAND $<TARGET_FILE:released_barrier_example>)

file(GLOB examples CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/examples/*.cpp)
foreach(source ${examples})
  get_filename_component(name ${source} NAME_WE)
  if(DEFINED optimum_of_${name})
    talweg_test(examples/${name} LAUNCHER ${CMAKE_CURRENT_LIST_DIR}/reaches.sh ${optimum_of_${name}}
                COMMAND $<TARGET_FILE:${name}>)
  else()
    talweg_test(examples/${name} COMMAND $<TARGET_FILE:${name}>)
  endif()
endforeach()
