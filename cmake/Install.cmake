# Installation, the files by which clients find the library, and the Debian package.

option(TALWEG_INSTALL "Install Talweg with the project that builds it" ${PROJECT_IS_TOP_LEVEL})
if(NOT TALWEG_INSTALL)
  return()
endif()

include(CMakePackageConfigHelpers)

# Run paths are relative, so that an installation can be moved. They keep PETSc's folder.
file(RELATIVE_PATH libraries_from_programs ${CMAKE_INSTALL_FULL_BINDIR} ${CMAKE_INSTALL_FULL_LIBDIR})
foreach(target talweg talweg_io talweg_command barrier_example)
  if(NOT TARGET ${target})
    continue()
  endif()
  get_target_property(type ${target} TYPE)
  if(type STREQUAL EXECUTABLE)
    set(run_path $ORIGIN/${libraries_from_programs})
    install(TARGETS ${target})
  else()
    set(run_path $ORIGIN)
    install(TARGETS ${target} EXPORT TalwegTargets)
  endif()
  set_property(TARGET ${target} APPEND PROPERTY INSTALL_RPATH ${run_path})
  set_target_properties(${target} PROPERTIES INSTALL_RPATH_USE_LINK_PATH ON)
endforeach()
install(DIRECTORY include/talweg TYPE INCLUDE)
install(DIRECTORY docs DESTINATION ${CMAKE_INSTALL_DATADIR}/doc/talweg)
install(DIRECTORY examples DESTINATION ${CMAKE_INSTALL_DATADIR}/doc/talweg
        PATTERN CMakeLists.txt EXCLUDE)

# find_package(Talweg)
set(package_folder ${CMAKE_INSTALL_LIBDIR}/cmake/Talweg)
configure_package_config_file(cmake/TalwegConfig.cmake.in package/TalwegConfig.cmake
                              INSTALL_DESTINATION ${package_folder})
write_basic_package_version_file(package/TalwegConfigVersion.cmake COMPATIBILITY SameMajorVersion)
install(EXPORT TalwegTargets NAMESPACE Talweg:: DESTINATION ${package_folder})
install(FILES ${PROJECT_BINARY_DIR}/package/TalwegConfig.cmake
              ${PROJECT_BINARY_DIR}/package/TalwegConfigVersion.cmake cmake/TalwegDependencies.cmake
        DESTINATION ${package_folder})

# pkg-config
file(RELATIVE_PATH headers_from_libraries ${CMAKE_INSTALL_FULL_LIBDIR} ${CMAKE_INSTALL_FULL_INCLUDEDIR})
configure_file(cmake/talweg.pc.in package/talweg.pc @ONLY)
install(FILES ${PROJECT_BINARY_DIR}/package/talweg.pc DESTINATION ${CMAKE_INSTALL_LIBDIR}/pkgconfig)
if(TARGET talweg_io)
  configure_file(cmake/talweg-io.pc.in package/talweg-io.pc @ONLY)
  install(FILES ${PROJECT_BINARY_DIR}/package/talweg-io.pc DESTINATION ${CMAKE_INSTALL_LIBDIR}/pkgconfig)
endif()

# cpack
if(PROJECT_IS_TOP_LEVEL)
  set(CPACK_GENERATOR DEB)
  set(CPACK_PACKAGE_NAME talweg)
  set(CPACK_PACKAGE_CONTACT "The Talweg project" CACHE STRING "The Debian package's maintainer")
  set(CPACK_PACKAGE_DESCRIPTION "The C++ library with its headers, the TAO plug-in and the talweg command.")
  set(CPACK_STRIP_FILES ON)
  set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
  set(CPACK_DEBIAN_PACKAGE_SECTION math)
  # dpkg-shlibdeps finds the shared libraries. The headers need those of the same PETSc.
  set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
  set(CPACK_DEBIAN_PACKAGE_GENERATE_SHLIBS ON)
  string(TOLOWER ${TALWEG_PETSC_MODULE} petsc_package)
  set(CPACK_DEBIAN_PACKAGE_DEPENDS "lib${petsc_package}-real-dev, mpi-default-bin, pkgconf | pkg-config")
  set(CPACK_DEBIAN_PACKAGE_RECOMMENDS libopenblas0)
  include(CPack)
endif()
