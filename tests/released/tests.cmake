# The examples of a release must build and pass unchanged. They run as examples/NAME, so this only
# checks that they are still the released text. To show something new, add an example.
add_test(NAME released/examples COMMAND sha256sum --check --quiet ${CMAKE_CURRENT_LIST_DIR}/1.0.0.sha256
         WORKING_DIRECTORY ${PROJECT_SOURCE_DIR})
set_tests_properties(released/examples PROPERTIES TIMEOUT 30)
