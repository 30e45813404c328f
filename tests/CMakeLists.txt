find_package(Boost 1.70 REQUIRED COMPONENTS unit_test_framework)

file(GLOB support_sources CONFIGURE_DEPENDS support/*.cpp)
add_library(test_support STATIC ${support_sources})
talweg_compile(test_support)
target_include_directories(test_support PUBLIC . ${PROJECT_SOURCE_DIR}/src)
target_compile_definitions(test_support PUBLIC BOOST_TEST_DYN_LINK TALWEG_SOURCE_DIR="${PROJECT_SOURCE_DIR}")
# Tests take far longer to optimize than to run.
target_compile_options(test_support PUBLIC -O0)
target_link_libraries(test_support PUBLIC Talweg::talweg Boost::unit_test_framework)

# FOLDER/NAME_test.cpp becomes the program tests/FOLDER_NAME_test and the tests FOLDER/NAME.1 and .3.
file(GLOB_RECURSE test_sources CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} *_test.cpp)
if(NOT TARGET talweg_io)
  list(FILTER test_sources EXCLUDE REGEX "^(io|cli)/")
endif()
foreach(source ${test_sources})
  string(REGEX REPLACE "_test.cpp$" "" name ${source})
  string(REPLACE "/" "_" program ${name}_test)
  add_executable(${program} ${source})
  talweg_compile(${program})
  target_link_libraries(${program} PRIVATE test_support)
  if(source MATCHES "^(io|cli)/")
    target_link_libraries(${program} PRIVATE talweg_io)
  endif()
  set_target_properties(${program} PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR})
  talweg_test(${name} COMMAND $<TARGET_FILE:${program}>)
endforeach()

# Tests that are scripts, or need more than one file, declare themselves.
file(GLOB declarations CONFIGURE_DEPENDS */tests.cmake)
foreach(declaration ${declarations})
  include(${declaration})
endforeach()
