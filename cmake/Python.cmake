# The extension: one module for each instruction set, and _cpu to choose between them.

find_package(Python REQUIRED COMPONENTS Interpreter Development.Module)
find_package(pybind11 CONFIG REQUIRED)
execute_process(COMMAND ${Python_EXECUTABLE} ${CMAKE_CURRENT_LIST_DIR}/eigen_prefix.py
                OUTPUT_VARIABLE eigen_prefix OUTPUT_STRIP_TRAILING_WHITESPACE)
find_package(Eigen3 REQUIRED NO_MODULE HINTS ${eigen_prefix})

if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64")
  set(variants baseline avx2)
else()
  set(variants baseline)
endif()
set(WELLPOSED_VARIANTS "${variants}" CACHE STRING "The instruction sets to build")

set(CMAKE_CXX_VISIBILITY_PRESET hidden)
set(CMAKE_VISIBILITY_INLINES_HIDDEN ON)

Python_add_library(_cpu MODULE WITH_SOABI ${WELLPOSED_CPP}/bindings/cpu.cpp)
wellposed_set_warnings(_cpu)
install(TARGETS _cpu DESTINATION wellposed)

# The bindings do no arithmetic and are slow to compile, so the variants share one copy.
add_library(binding_options INTERFACE)
target_include_directories(binding_options INTERFACE ${WELLPOSED_CPP}/include ${WELLPOSED_CPP}/src)
target_compile_features(binding_options INTERFACE cxx_std_20)
target_compile_options(binding_options INTERFACE $<$<CONFIG:Release>:-O2>)
target_link_libraries(binding_options INTERFACE pybind11::headers Python::Module Eigen3::Eigen)

file(GLOB binding_sources CONFIGURE_DEPENDS ${WELLPOSED_CPP}/bindings/*.cpp)
list(FILTER binding_sources EXCLUDE REGEX "/(cpu|module)\\.cpp$")
add_library(bindings OBJECT ${binding_sources})
target_link_libraries(bindings PRIVATE binding_options)
set_target_properties(bindings PROPERTIES POSITION_INDEPENDENT_CODE ON)
wellposed_set_warnings(bindings)
wellposed_set_unity(bindings)

foreach(isa IN LISTS WELLPOSED_VARIANTS)
  add_library(kernels_${isa} OBJECT)
  wellposed_add_kernels(kernels_${isa} ${isa} lapack)
  Python_add_library(_core_${isa} MODULE WITH_SOABI ${WELLPOSED_CPP}/bindings/module.cpp)
  target_compile_definitions(_core_${isa} PRIVATE WELLPOSED_MODULE=_core_${isa}
                                                  WELLPOSED_VERSION="${PROJECT_VERSION}")
  target_link_libraries(_core_${isa} PRIVATE kernels_${isa} bindings binding_options)
  wellposed_set_warnings(_core_${isa})
  install(TARGETS _core_${isa} DESTINATION wellposed)
endforeach()
