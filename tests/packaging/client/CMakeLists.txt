# A project that uses Talweg: installed, or fetched from TALWEG_URL.
cmake_minimum_required(VERSION 3.21)
project(Client LANGUAGES CXX)

if(TALWEG_URL)
  include(FetchContent)
  FetchContent_Declare(Talweg GIT_REPOSITORY ${TALWEG_URL} GIT_TAG main)
  FetchContent_MakeAvailable(Talweg)
  # Only to shorten this test.
  target_precompile_headers(talweg PRIVATE <petscksp.h> <algorithm> <array> <chrono> <cmath> <functional>
                            <memory> <optional> <span> <string> <vector>)
else()
  find_package(Talweg 1.0 REQUIRED COMPONENTS io)
  add_executable(reader reader.cpp)
  target_link_libraries(reader PRIVATE Talweg::io)
endif()

add_executable(client client.cpp)
target_link_libraries(client PRIVATE Talweg::talweg)
