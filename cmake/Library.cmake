# The C++ library on its own, with no Python.

set(WELLPOSED_ISA baseline CACHE STRING "The instruction set: baseline or avx2")
option(WELLPOSED_LAPACK "Use the system's LAPACK if it is found" ON)
option(WELLPOSED_TESTS "Build the tests" ${PROJECT_IS_TOP_LEVEL})

if(NOT TARGET Eigen3::Eigen)
  find_package(Eigen3 REQUIRED NO_MODULE)
endif()
if(WELLPOSED_LAPACK)
  find_package(LAPACK)
endif()

add_library(wellposed)
add_library(wellposed::wellposed ALIAS wellposed)
if(WELLPOSED_LAPACK AND LAPACK_FOUND)
  wellposed_add_kernels(wellposed ${WELLPOSED_ISA} lapack)
  target_compile_definitions(wellposed PRIVATE WELLPOSED_SYSTEM_LAPACK)
  target_link_libraries(wellposed PRIVATE LAPACK::LAPACK)
else()
  wellposed_add_kernels(wellposed ${WELLPOSED_ISA} eigen)
endif()

if(WELLPOSED_TESTS)
  enable_testing()
  add_subdirectory(cpp/tests)
endif()
