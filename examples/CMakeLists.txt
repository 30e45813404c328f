# Each file is a program, and a test: it checks its own answer and ends with status 0.
file(GLOB examples CONFIGURE_DEPENDS *.cpp)
foreach(source ${examples})
  get_filename_component(name ${source} NAME_WE)
  add_executable(${name} ${source})
  talweg_compile(${name})
  target_link_libraries(${name} PRIVATE Talweg::talweg)
  talweg_test(examples/${name} COMMAND $<TARGET_FILE:${name}>)
endforeach()
