target_link_libraries(driver_run_test PRIVATE nlohmann_json::nlohmann_json)
target_include_directories(driver_resume_test PRIVATE ${PROJECT_SOURCE_DIR}/examples)
set_property(TEST driver/leak.1 driver/leak.3 APPEND PROPERTY ENVIRONMENT PETSC_OPTIONS=-malloc_dump)
set_tests_properties(driver/leak.1 driver/leak.3 PROPERTIES FAIL_REGULAR_EXPRESSION "[0-9]+ bytes")

# One rank fails, and the others would wait for it for ever.
talweg_test(driver/lone_failure RANKS 3
            COMMAND $<TARGET_FILE:driver_failures_test> --run_test=one_rank_alone_runs_out_of_memory)
set_tests_properties(driver/lone_failure.3 PROPERTIES PROCESSORS 1
                     PASS_REGULAR_EXPRESSION "rank 2 ends the job[^\n]*out of memory")

find_package(Python3 3.9 COMPONENTS Interpreter)
if(TARGET barrier_example AND Python3_FOUND AND CMAKE_SYSTEM_NAME STREQUAL Linux)
  add_test(NAME driver/kill_and_resume
           COMMAND Python3::Interpreter ${PROJECT_SOURCE_DIR}/scripts/kill_and_resume.py --kills 3
                   --mpiexec ${MPIEXEC_EXECUTABLE} $<TARGET_FILE:barrier_example> -dim 2 -n 32)
  add_test(NAME driver/slurm_job
           COMMAND ${CMAKE_CURRENT_LIST_DIR}/slurm_job_test.sh ${PROJECT_SOURCE_DIR}/examples/slurm_job.sh
                   ${MPIEXEC_EXECUTABLE} $<TARGET_FILE:barrier_example>)
  set_tests_properties(driver/kill_and_resume driver/slurm_job PROPERTIES TIMEOUT 300 PROCESSORS 3
                       ENVIRONMENT "${talweg_test_environment}")
endif()
