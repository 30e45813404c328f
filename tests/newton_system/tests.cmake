foreach(name heat elements krylov own_solver)
  target_include_directories(newton_system_${name}_test PRIVATE ${PROJECT_SOURCE_DIR}/examples)
endforeach()
target_include_directories(newton_system_zoo_test PRIVATE ${PROJECT_SOURCE_DIR}/benchmarks)

if(TARGET barrier_example)
  add_test(NAME newton_system/barrier_example
           COMMAND ${CMAKE_CURRENT_LIST_DIR}/barrier_example_test.sh ${MPIEXEC_EXECUTABLE}
                   $<TARGET_FILE:barrier_example>)
  set_tests_properties(newton_system/barrier_example PROPERTIES TIMEOUT 300 PROCESSORS 3
                       ENVIRONMENT "${talweg_test_environment}")
endif()
