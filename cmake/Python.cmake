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

file(GLOB binding_sources CONFIGURE_DEPENDS ${WELLPOSED_CPP}/bindings/*.cpp)
list(APPEND binding_sources ${WELLPOSED_CPP}/src/linalg/dense_by_lapack.cpp)
Python_add_library(_core MODULE WITH_SOABI ${binding_sources})
target_include_directories(_core PRIVATE ${WELLPOSED_CPP}/src)
target_compile_definitions(_core PRIVATE WELLPOSED_VERSION="${PROJECT_VERSION}")
target_compile_options(_core PRIVATE "$<$<CONFIG:Release>:${WELLPOSED_COLD_CODE}>")
# Collecting garbage more often keeps the compiler under 1 GB on pybind11's templates.
target_compile_options(_core PRIVATE $<$<CXX_COMPILER_ID:GNU>:--param=ggc-min-expand=30>)
target_link_libraries(_core PRIVATE kernels pybind11::headers)
wellposed_set_warnings(_core)
wellposed_share_headers(_core)
set_source_files_properties(${binding_sources} PROPERTIES UNITY_GROUP bindings)
install(TARGETS _core DESTINATION wellposed)

# The C++ tests link the same kernels. They have no SciPy to lend them LAPACK, so Eigen stands in.
add_library(dense_by_eigen OBJECT EXCLUDE_FROM_ALL ${WELLPOSED_CPP}/src/linalg/dense_by_eigen.cpp)
target_include_directories(dense_by_eigen PRIVATE ${WELLPOSED_CPP}/src)
target_compile_options(dense_by_eigen PRIVATE -O0)
target_link_libraries(dense_by_eigen PRIVATE kernels)
set(kernels kernels dense_by_eigen)
enable_testing()
add_subdirectory(cpp/tests EXCLUDE_FROM_ALL)
