# How the C++ sources are compiled, for the library and for the Python extension alike.

set(WELLPOSED_CPP ${PROJECT_SOURCE_DIR}/cpp)

function(wellposed_set_warnings target)
  # -Wpsabi is about wide vectors passed to functions, and ours are all inlined.
  target_compile_options(${target} PRIVATE -Wall -Wextra -Wshadow -Wno-psabi
                                           $<$<BOOL:${WELLPOSED_WERROR}>:-Werror>)
endfunction()

# Most of the compiler's time goes into templates, which the files of one unit share. The caller
# puts each source in a UNITY_GROUP.
function(wellposed_share_headers target)
  set_target_properties(${target} PROPERTIES UNITY_BUILD ${WELLPOSED_UNITY} UNITY_BUILD_MODE GROUP
                                             UNITY_BUILD_CODE_AFTER_INCLUDE "#undef INSTANTIATE")
  target_compile_options(${target} PRIVATE $<$<CXX_COMPILER_ID:GNU>:-Wno-subobject-linkage>)
endfunction()

# A unit is a folder. The smallest folders share one, since each unit pays for Eigen's basic
# templates again, and no unit should take the compiler over 1 GB.
function(wellposed_group_by_folder)
  foreach(source IN LISTS ARGN)
    cmake_path(GET source PARENT_PATH folder)
    cmake_path(GET folder FILENAME group)
    string(REGEX REPLACE "^(linalg|transforms)$" core group ${group})
    string(REGEX REPLACE "^beam$" tomography group ${group})
    string(REGEX REPLACE "^prism$" spectral group ${group})
    string(REGEX REPLACE "^wide$" hybrid group ${group})
    string(REGEX REPLACE "^direct$" solve group ${group})
    set_source_files_properties(${source} PROPERTIES UNITY_GROUP ${group})
  endforeach()
endfunction()

# Hot loops ask for -O3 and for their instruction sets themselves: see instruction_set.hpp. The rest
# compiles a quarter faster at -O1 than at -O2. Only GCC, from version 12, lets a function ask.
if(CMAKE_CXX_COMPILER_ID STREQUAL "GNU" AND CMAKE_CXX_COMPILER_VERSION VERSION_GREATER_EQUAL 12)
  set(WELLPOSED_COLD_CODE -O1 -fstrict-aliasing)
else()
  set(WELLPOSED_COLD_CODE -O2)
endif()

# Gives `target` the kernels. They lack one of the two linalg/dense_by_*.cpp.
function(wellposed_add_kernels target)
  file(GLOB_RECURSE sources CONFIGURE_DEPENDS ${WELLPOSED_CPP}/src/*.cpp)
  list(FILTER sources EXCLUDE REGEX "/dense_by_[a-z]+\\.cpp$")
  target_sources(${target} PRIVATE ${sources})
  target_include_directories(${target} PUBLIC $<BUILD_INTERFACE:${WELLPOSED_CPP}/include>
                                       PRIVATE ${WELLPOSED_CPP}/src)
  target_compile_features(${target} PUBLIC cxx_std_20)
  target_link_libraries(${target} PUBLIC Eigen3::Eigen)
  target_compile_definitions(${target} PRIVATE EIGEN_DONT_PARALLELIZE)
  target_compile_options(${target} PRIVATE "$<$<CONFIG:Release>:${WELLPOSED_COLD_CODE}>"
                                           -ffp-contract=fast -fno-math-errno -fno-trapping-math)
  wellposed_share_headers(${target})
  wellposed_group_by_folder(${sources})
  target_precompile_headers(${target} PRIVATE <Eigen/Core> <algorithm> <functional> <memory> <mutex>
                                              <numeric> <optional> <span> <sstream> <variant> <vector>)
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
