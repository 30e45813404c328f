# Each file is a program that runs one solver on one problem, and prints one line of JSON.
file(GLOB programs CONFIGURE_DEPENDS *.cpp)
foreach(source ${programs})
  get_filename_component(name ${source} NAME_WE)
  add_executable(bench_${name} ${source})
  talweg_compile(bench_${name})
  target_include_directories(bench_${name} PRIVATE ${PROJECT_SOURCE_DIR}/examples)
  target_link_libraries(bench_${name} PRIVATE Talweg::talweg)
endforeach()
