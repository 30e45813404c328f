# The barrier method shares the interior-point method's Newton systems, multigrid included.
if(TARGET barrier_example)
  talweg_test(constrained/barrier_multigrid COMMAND $<TARGET_FILE:barrier_example> -dim 2 -n 32
              -y_max 0.6 -kappa 10 -talweg_method barrier -talweg_linear_solver multigrid)
  # The objective is Ipopt's, 3.5575698e-02, to six digits.
  set_tests_properties(constrained/barrier_multigrid.1 constrained/barrier_multigrid.3 PROPERTIES
                       PASS_REGULAR_EXPRESSION "Status +optimal.*Objective +3\\.5575(69|70)")
endif()

find_program(TALWEG_PLOT_PYTHON python3 HINTS /usr/bin)
if(TARGET central_path AND TALWEG_PLOT_PYTHON)
  add_test(NAME constrained/picture
           COMMAND ${CMAKE_CURRENT_LIST_DIR}/picture_test.sh ${TALWEG_PLOT_PYTHON}
                   ${PROJECT_SOURCE_DIR}/scripts/draw_central_path.py $<TARGET_FILE:central_path>)
  set_tests_properties(constrained/picture PROPERTIES SKIP_RETURN_CODE 77
                       ENVIRONMENT "${talweg_test_environment}")
endif()
