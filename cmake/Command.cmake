# The file readers (Talweg::io) and the talweg command.

option(TALWEG_WITH_ASL "Read .nl files, if the AMPL Solver Library is found" ON)
option(TALWEG_BUILD_FUZZERS "Build the fuzzers of the file readers (needs clang)" OFF)

find_package(ZLIB REQUIRED)
if(TALWEG_WITH_ASL)
  find_path(ASL_INCLUDE_DIR asl_pfgh.h PATH_SUFFIXES ampl-netlib-solvers asl coin-or/asl)
  find_library(ASL_LIBRARY NAMES amplsolver asl coinasl)
endif()

talweg_sources(io_sources src/io)
if(TALWEG_WITH_ASL AND ASL_INCLUDE_DIR AND ASL_LIBRARY)
  set(talweg_reads_nl ON)
  list(FILTER io_sources EXCLUDE REGEX "/src/io/nl/absent.cpp$")
else()
  set(talweg_reads_nl OFF)
  message(STATUS "Building without the AMPL Solver Library: .nl files cannot be read")
  list(FILTER io_sources EXCLUDE REGEX "/src/io/nl/[^/]*$")
  list(APPEND io_sources ${PROJECT_SOURCE_DIR}/src/io/nl/absent.cpp)
endif()

add_library(talweg_io SHARED ${io_sources})
add_library(Talweg::io ALIAS talweg_io)
talweg_compile(talweg_io)
talweg_precompile(talweg_io)
target_include_directories(talweg_io PRIVATE ${PROJECT_SOURCE_DIR}/src)
target_link_libraries(talweg_io PUBLIC talweg
                      PRIVATE ZLIB::ZLIB $<BUILD_INTERFACE:nlohmann_json::nlohmann_json>)
target_compile_options(talweg_io PRIVATE -fno-semantic-interposition)
set_target_properties(talweg_io PROPERTIES EXPORT_NAME io VERSION ${PROJECT_VERSION}
                      SOVERSION ${talweg_soversion})
if(talweg_reads_nl)
  target_include_directories(talweg_io SYSTEM PRIVATE ${ASL_INCLUDE_DIR})
  target_link_libraries(talweg_io PRIVATE ${ASL_LIBRARY})
endif()

talweg_sources(command_sources src/cli)
add_executable(talweg_command ${command_sources})
talweg_compile(talweg_command)
target_compile_definitions(talweg_command PRIVATE TALWEG_COMMAND_VERSION="${PROJECT_VERSION}")
target_link_libraries(talweg_command PRIVATE talweg_io)
set_target_properties(talweg_command PROPERTIES OUTPUT_NAME talweg)

if(TALWEG_BUILD_FUZZERS)
  add_subdirectory(fuzz)
endif()
