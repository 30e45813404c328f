# One C program, twice: loading Talweg at run time, and linked with it.
foreach(program tao_loaded tao_linked)
  add_executable(${program} tao/plain.c tao/problems.c)
  talweg_compile(${program})
  target_compile_options(${program} PRIVATE -O0 -Wno-unused-parameter)
  target_link_libraries(${program} PRIVATE Talweg::petsc m)
  set_target_properties(${program} PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR})
endforeach()
add_dependencies(tao_loaded talweg)
target_link_libraries(tao_linked PRIVATE Talweg::talweg)
target_compile_definitions(tao_linked PRIVATE REGISTER_BY_CALL)

talweg_test(tao/loaded COMMAND $<TARGET_FILE:tao_loaded> -dll_append $<TARGET_LINKER_FILE:talweg>)
talweg_test(tao/linked RANKS 1 COMMAND $<TARGET_FILE:tao_linked>)
