include(CMakePackageConfigHelpers)
include(GNUInstallDirs)

set(package_dir ${CMAKE_INSTALL_LIBDIR}/cmake/recount)
install(TARGETS recount_engine EXPORT recount)
install(DIRECTORY engine/include/ TYPE INCLUDE)
install(EXPORT recount NAMESPACE recount:: FILE recount-targets.cmake DESTINATION ${package_dir})
write_basic_package_version_file(recount-config-version.cmake COMPATIBILITY SameMajorVersion)
install(FILES cmake/recount-config.cmake cmake/recount-add-test.cmake
  ${PROJECT_BINARY_DIR}/recount-config-version.cmake DESTINATION ${package_dir})
include(cmake/recount-add-test.cmake)

if(NOT RECOUNT_BUILD_PROGRAM)
  return()
endif()

set(generated ${PROJECT_BINARY_DIR}/generated)
file(MAKE_DIRECTORY ${generated})
add_custom_command(OUTPUT ${generated}/recount.1 ${generated}/recount DEPENDS recount
  COMMAND recount generate man > ${generated}/recount.1
  COMMAND recount generate bash-completion > ${generated}/recount)
add_custom_target(recount_installed ALL DEPENDS ${generated}/recount.1 recount_engine)

add_executable(recount::recount ALIAS recount)
install(TARGETS recount recount_driver EXPORT recount)
install(DIRECTORY torture/stores/include/ TYPE INCLUDE)
install(FILES ${generated}/recount.1 DESTINATION ${CMAKE_INSTALL_MANDIR}/man1)
install(FILES ${generated}/recount DESTINATION ${CMAKE_INSTALL_DATADIR}/bash-completion/completions)
# The program looks for these from where it is.
install(DIRECTORY known DESTINATION ${CMAKE_INSTALL_DATADIR}/recount)
file(CREATE_LINK ${PROJECT_SOURCE_DIR}/known ${PROJECT_BINARY_DIR}/known SYMBOLIC)
install(FILES README.md TYPE DOC)
install(FILES LICENSE TYPE DOC RENAME copyright)
install(DIRECTORY docs examples TYPE DOC USE_SOURCE_PERMISSIONS)

if(PROJECT_IS_TOP_LEVEL)
  set(CPACK_GENERATOR DEB)
  set(CPACK_PACKAGE_CONTACT "The recount developers")
  set(CPACK_STRIP_FILES ON)
  set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
  set(CPACK_DEBIAN_PACKAGE_DESCRIPTION
    "Kills a database or cuts its power, recovers it, and has an independent\noracle judge whether it can hand out an id twice.")
  set(CPACK_DEBIAN_PACKAGE_SECTION database)
  set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
  set(CPACK_DEBIAN_PACKAGE_SUGGESTS "mariadb-server-core, postgresql")
  file(WRITE ${generated}/triggers "activate-noawait ldconfig\n")
  set(CPACK_DEBIAN_PACKAGE_CONTROL_EXTRA ${generated}/triggers)
  set(CPACK_DEBIAN_PACKAGE_CONTROL_STRICT_PERMISSION ON)
  include(CPack)
endif()
