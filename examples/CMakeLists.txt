# Each file is a program. tests/released runs them, and checks their answers.
file(GLOB examples CONFIGURE_DEPENDS *.cpp)
foreach(source ${examples})
  get_filename_component(name ${source} NAME_WE)
  add_executable(${name} ${source})
  talweg_compile(${name})
  target_link_libraries(${name} PRIVATE Talweg::talweg)
endforeach()
