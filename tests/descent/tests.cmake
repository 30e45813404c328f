# The system's Python is the one that sees the system's matplotlib.
find_program(TALWEG_PLOT_PYTHON python3 HINTS /usr/bin)
if(TARGET torsion AND TALWEG_PLOT_PYTHON)
  add_test(NAME descent/plot
           COMMAND ${CMAKE_CURRENT_LIST_DIR}/plot_test.sh ${TALWEG_PLOT_PYTHON}
                   ${PROJECT_SOURCE_DIR}/scripts/plot_history.py $<TARGET_FILE:torsion>)
  set_tests_properties(descent/plot PROPERTIES SKIP_RETURN_CODE 77
                       ENVIRONMENT "${talweg_test_environment}")
endif()
