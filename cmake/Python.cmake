# The Python extension.

find_package(Python REQUIRED COMPONENTS Interpreter Development.Module)
find_package(pybind11 CONFIG REQUIRED)
execute_process(COMMAND ${Python_EXECUTABLE} ${CMAKE_CURRENT_LIST_DIR}/eigen_prefix.py
                OUTPUT_VARIABLE eigen_prefix OUTPUT_STRIP_TRAILING_WHITESPACE)
find_package(Eigen3 REQUIRED NO_MODULE HINTS ${eigen_prefix})

set(CMAKE_CXX_VISIBILITY_PRESET hidden)
set(CMAKE_VISIBILITY_INLINES_HIDDEN ON)

add_library(kernels OBJECT)
wellposed_add_kernels(kernels lapack)

file(GLOB binding_sources CONFIGURE_DEPENDS ${WELLPOSED_CPP}/bindings/*.cpp)
Python_add_library(_core MODULE WITH_SOABI ${binding_sources})
target_include_directories(_core PRIVATE ${WELLPOSED_CPP}/src)
target_compile_definitions(_core PRIVATE WELLPOSED_VERSION="${PROJECT_VERSION}")
target_compile_options(_core PRIVATE $<$<CONFIG:Release>:-O2>)
target_link_libraries(_core PRIVATE kernels pybind11::headers)
wellposed_set_warnings(_core)
wellposed_set_unity(_core)
install(TARGETS _core DESTINATION wellposed)
