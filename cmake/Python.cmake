# The Python extension.

find_package(Python REQUIRED COMPONENTS Interpreter Development.Module)
find_package(pybind11 CONFIG REQUIRED)
execute_process(COMMAND ${Python_EXECUTABLE} ${CMAKE_CURRENT_LIST_DIR}/eigen_prefix.py
                OUTPUT_VARIABLE eigen_prefix OUTPUT_STRIP_TRAILING_WHITESPACE)
find_package(Eigen3 REQUIRED NO_MODULE HINTS ${eigen_prefix})

set(CMAKE_CXX_VISIBILITY_PRESET hidden)
set(CMAKE_VISIBILITY_INLINES_HIDDEN ON)

add_library(kernels OBJECT)
wellposed_add_kernels(kernels)

# The C++ tests have no SciPy to lend them LAPACK, so Eigen stands in for it there.
foreach(name IN ITEMS dense_by_lapack dense_by_eigen)
  add_library(${name} OBJECT EXCLUDE_FROM_ALL ${WELLPOSED_CPP}/src/linalg/${name}.cpp)
  target_include_directories(${name} PRIVATE ${WELLPOSED_CPP}/src)
  target_link_libraries(${name} PRIVATE kernels)
  set_target_properties(${name} PROPERTIES POSITION_INDEPENDENT_CODE ON)
  wellposed_set_warnings(${name})
endforeach()
target_compile_options(dense_by_lapack PRIVATE "$<$<CONFIG:Release>:${WELLPOSED_COLD_CODE}>")
target_compile_options(dense_by_eigen PRIVATE -O0)

file(GLOB binding_sources CONFIGURE_DEPENDS ${WELLPOSED_CPP}/bindings/*.cpp)

Python_add_library(_core MODULE WITH_SOABI ${binding_sources})
target_include_directories(_core PRIVATE ${WELLPOSED_CPP}/src)
target_compile_definitions(_core PRIVATE WELLPOSED_VERSION="${PROJECT_VERSION}")
target_compile_options(_core PRIVATE "$<$<CONFIG:Release>:${WELLPOSED_COLD_CODE}>")
# Collecting garbage more often keeps the compiler under 1 GB on pybind11's templates.
target_compile_options(_core PRIVATE $<$<CXX_COMPILER_ID:GNU>:--param=ggc-min-expand=30>)
target_link_libraries(_core PRIVATE kernels dense_by_lapack pybind11::headers)
wellposed_set_warnings(_core)
wellposed_share_headers(_core)
set_source_files_properties(${binding_sources} PROPERTIES UNITY_GROUP bindings)
install(TARGETS _core DESTINATION wellposed)

# The C++ tests link the same kernels.
set(kernels kernels dense_by_eigen)
enable_testing()
add_subdirectory(cpp/tests EXCLUDE_FROM_ALL)
