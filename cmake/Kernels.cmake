# How the C++ sources are compiled, for the library and for the Python extension alike.

set(WELLPOSED_CPP ${PROJECT_SOURCE_DIR}/cpp)

function(wellposed_set_warnings target)
  # -Wpsabi is about wide vectors passed to functions, and ours are all inlined.
  target_compile_options(${target} PRIVATE -Wall -Wextra -Wshadow -Wno-psabi
                                           $<$<BOOL:${WELLPOSED_WERROR}>:-Werror>)
endfunction()

# Most of the compiler's time goes into Eigen's templates, which the files of a folder share.
function(wellposed_set_unity target)
  set_target_properties(${target} PROPERTIES UNITY_BUILD ${WELLPOSED_UNITY} UNITY_BUILD_MODE GROUP
                                             UNITY_BUILD_CODE_AFTER_INCLUDE "#undef INSTANTIATE")
  target_compile_options(${target} PRIVATE $<$<CXX_COMPILER_ID:GNU>:-Wno-subobject-linkage>)
  get_target_property(sources ${target} SOURCES)
  foreach(source IN LISTS sources)
    cmake_path(GET source PARENT_PATH folder)
    cmake_path(GET folder FILENAME group)
    set_source_files_properties(${source} PROPERTIES UNITY_GROUP ${group})
  endforeach()
endfunction()

# Gives `target` the kernels. `linalg` is lapack or eigen.
function(wellposed_add_kernels target linalg)
  file(GLOB_RECURSE sources CONFIGURE_DEPENDS ${WELLPOSED_CPP}/src/*.cpp)
  list(FILTER sources EXCLUDE REGEX "/dense_by_[a-z]+\\.cpp$")
  target_sources(${target} PRIVATE ${sources} ${WELLPOSED_CPP}/src/linalg/dense_by_${linalg}.cpp)
  target_include_directories(${target} PUBLIC $<BUILD_INTERFACE:${WELLPOSED_CPP}/include>
                                       PRIVATE ${WELLPOSED_CPP}/src)
  target_compile_features(${target} PUBLIC cxx_std_20)
  target_link_libraries(${target} PUBLIC Eigen3::Eigen)
  target_compile_definitions(${target} PRIVATE EIGEN_DONT_PARALLELIZE)
  # Hot loops ask for -O3 and for their instruction sets themselves: see instruction_set.hpp.
  target_compile_options(${target} PRIVATE $<$<CONFIG:Release>:-O2> -ffp-contract=fast
                                           -fno-math-errno -fno-trapping-math)
  wellposed_set_unity(${target})
  if(NOT WELLPOSED_UNITY)
    target_precompile_headers(${target} PRIVATE <Eigen/Core> <memory> <sstream> <variant> <vector>)
  endif()
  set_target_properties(${target} PROPERTIES POSITION_INDEPENDENT_CODE ON)
  wellposed_set_warnings(${target})
  if(WELLPOSED_ISA STREQUAL "baseline")
    target_compile_definitions(${target} PRIVATE WELLPOSED_BASELINE_ONLY)
  elseif(NOT WELLPOSED_ISA MATCHES "^(auto|avx2)$")
    message(FATAL_ERROR "WELLPOSED_ISA must be auto, avx2 or baseline, not '${WELLPOSED_ISA}'")
  endif()
  if(WELLPOSED_OPENMP)
    find_package(OpenMP COMPONENTS CXX)
    if(OpenMP_CXX_FOUND)
      target_link_libraries(${target} PRIVATE OpenMP::OpenMP_CXX)
    endif()
  endif()
endfunction()
