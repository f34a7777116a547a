cmake_minimum_required(VERSION 3.21)
project(wellposed VERSION 0.1.0 LANGUAGES CXX)

set(WELLPOSED_ISA auto CACHE STRING "auto picks the kernels at run time; baseline omits the fast ones")
option(WELLPOSED_OPENMP "Use OpenMP if it is found" ON)
option(WELLPOSED_UNITY "Compile each folder as one unit: faster from scratch, slower after an edit" ON)
option(WELLPOSED_WERROR "Treat compiler warnings as errors" OFF)

if(PROJECT_IS_TOP_LEVEL AND NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()

include(cmake/Kernels.cmake)
if(SKBUILD AND PROJECT_IS_TOP_LEVEL)
  include(cmake/Python.cmake)
else()
  include(cmake/Library.cmake)
endif()
