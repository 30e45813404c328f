# The package talweg, in python/ of the build folder. The component `python` installs it with the
# libraries beside it, which is what pip packs.

if(NOT TARGET talweg_io)
  message(FATAL_ERROR "TALWEG_BUILD_PYTHON needs the file readers: leave TALWEG_BUILD_COMMAND on")
endif()

find_package(Python 3.9 REQUIRED COMPONENTS Interpreter Development.Module)

# talweg_ask_python(VARIABLE MODULE FUNCTION): what MODULE.FUNCTION() returns.
function(talweg_ask_python variable module function)
  execute_process(COMMAND ${Python_EXECUTABLE} -c "import ${module}; print(${module}.${function}())"
                  OUTPUT_VARIABLE answer OUTPUT_STRIP_TRAILING_WHITESPACE RESULT_VARIABLE failed ERROR_QUIET)
  if(failed)
    message(FATAL_ERROR "${Python_EXECUTABLE} cannot import ${module}. Install it, or name another "
            "interpreter in Python_EXECUTABLE.")
  endif()
  set(${variable} ${answer} PARENT_SCOPE)
endfunction()
talweg_ask_python(petsc4py_headers petsc4py get_include)
talweg_ask_python(pybind11_headers pybind11 get_include)

set(package_folder ${PROJECT_BINARY_DIR}/python/talweg)
talweg_sources(module_sources src/python)
Python_add_library(talweg_python MODULE WITH_SOABI ${module_sources})
talweg_compile(talweg_python)
talweg_precompile(talweg_python <pybind11/pybind11.h>)
target_include_directories(talweg_python PRIVATE ${PROJECT_SOURCE_DIR}/src)
target_include_directories(talweg_python SYSTEM PRIVATE ${petsc4py_headers} ${pybind11_headers})
target_compile_definitions(talweg_python PRIVATE TALWEG_MODULE_VERSION="${PROJECT_VERSION}")
# The bindings take far longer to optimize than to run.
target_compile_options(talweg_python PRIVATE -O1)
target_link_libraries(talweg_python PRIVATE talweg_io)
set_target_properties(talweg_python PROPERTIES OUTPUT_NAME _core CXX_VISIBILITY_PRESET hidden
                      LIBRARY_OUTPUT_DIRECTORY ${package_folder})

file(GLOB package_files CONFIGURE_DEPENDS RELATIVE ${PROJECT_SOURCE_DIR}/python/talweg
     python/talweg/*.py python/talweg/*.pyi python/talweg/py.typed)
file(MAKE_DIRECTORY ${package_folder})
foreach(file ${package_files})
  file(CREATE_LINK ${PROJECT_SOURCE_DIR}/python/talweg/${file} ${package_folder}/${file} SYMBOLIC)
endforeach()

set_target_properties(talweg_python talweg talweg_io PROPERTIES INSTALL_RPATH $ORIGIN
                      INSTALL_RPATH_USE_LINK_PATH ON)
install(TARGETS talweg_python talweg talweg_io
        LIBRARY DESTINATION talweg COMPONENT python EXCLUDE_FROM_ALL NAMELINK_SKIP)
