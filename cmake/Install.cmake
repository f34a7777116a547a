# A relocatable package for find_package(wellposed).

include(CMakePackageConfigHelpers)
include(GNUInstallDirs)
set(package_dir ${CMAKE_INSTALL_LIBDIR}/cmake/wellposed)

install(TARGETS wellposed EXPORT wellposedTargets INCLUDES DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
install(DIRECTORY ${WELLPOSED_CPP}/include/ TYPE INCLUDE)
install(EXPORT wellposedTargets NAMESPACE wellposed:: DESTINATION ${package_dir})

if(BUILD_SHARED_LIBS)
  set(private_dependencies)
endif()
file(CONFIGURE OUTPUT wellposedConfig.cmake @ONLY CONTENT [[
include(CMakeFindDependencyMacro)
find_dependency(Eigen3 NO_MODULE)
set(wellposed_integer_size "${BLA_SIZEOF_INTEGER}")
set(BLA_SIZEOF_INTEGER 4)
foreach(wellposed_dependency IN ITEMS @private_dependencies@)
  find_dependency(${wellposed_dependency})
endforeach()
if(wellposed_integer_size)
  set(BLA_SIZEOF_INTEGER ${wellposed_integer_size})
else()
  unset(BLA_SIZEOF_INTEGER)
endif()
include("${CMAKE_CURRENT_LIST_DIR}/wellposedTargets.cmake")
]])
write_basic_package_version_file(wellposedConfigVersion.cmake COMPATIBILITY AnyNewerVersion)
install(FILES ${PROJECT_BINARY_DIR}/wellposedConfig.cmake
              ${PROJECT_BINARY_DIR}/wellposedConfigVersion.cmake DESTINATION ${package_dir})
