# A project of its own, as a user of the library would write it.
cmake_minimum_required(VERSION 3.21)
project(wellposed_examples LANGUAGES CXX)

set(WELLPOSED_SOURCE "" CACHE PATH "A checkout to build along, instead of an installed package")
if(WELLPOSED_SOURCE)
  include(FetchContent)
  FetchContent_Declare(wellposed SOURCE_DIR ${WELLPOSED_SOURCE})
  FetchContent_MakeAvailable(wellposed)
else()
  find_package(wellposed REQUIRED)
endif()

add_executable(gravity gravity.cpp)
target_link_libraries(gravity wellposed::wellposed)
