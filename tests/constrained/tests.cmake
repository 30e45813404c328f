find_program(TALWEG_PLOT_PYTHON python3 HINTS /usr/bin)
if(TARGET central_path AND TALWEG_PLOT_PYTHON)
  add_test(NAME constrained/picture
           COMMAND ${CMAKE_CURRENT_LIST_DIR}/picture_test.sh ${TALWEG_PLOT_PYTHON}
                   ${PROJECT_SOURCE_DIR}/scripts/draw_central_path.py $<TARGET_FILE:central_path>)
  set_tests_properties(constrained/picture PROPERTIES SKIP_RETURN_CODE 77
                       ENVIRONMENT "${talweg_test_environment}")
endif()
