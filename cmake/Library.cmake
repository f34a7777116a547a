# The C++ library on its own, with no Python.

option(WELLPOSED_LAPACK "Use the system's LAPACK if it is found" ON)
option(WELLPOSED_TESTS "Build the tests" ${PROJECT_IS_TOP_LEVEL})
option(WELLPOSED_INSTALL "Install the library with the project" ${PROJECT_IS_TOP_LEVEL})

if(NOT TARGET Eigen3::Eigen)
  find_package(Eigen3 REQUIRED NO_MODULE)
endif()
if(WELLPOSED_LAPACK)
  set(BLA_SIZEOF_INTEGER 4)  # the library calls it with int
  find_package(LAPACK)
endif()

add_library(wellposed_kernels OBJECT)
wellposed_add_kernels(wellposed_kernels)
set(private_dependencies)  # as packages, which those who link the static library must find too
set(private_libraries)
if(WELLPOSED_LAPACK AND LAPACK_FOUND)
  target_sources(wellposed_kernels PRIVATE ${WELLPOSED_CPP}/src/linalg/dense_by_lapack.cpp)
  target_compile_definitions(wellposed_kernels PRIVATE WELLPOSED_SYSTEM_LAPACK)
  list(APPEND private_dependencies LAPACK)
  list(APPEND private_libraries LAPACK::LAPACK)
else()
  target_sources(wellposed_kernels PRIVATE ${WELLPOSED_CPP}/src/linalg/dense_by_eigen.cpp)
endif()
if(WELLPOSED_OPENMP AND TARGET OpenMP::OpenMP_CXX)
  # The run-time library of the compiler in use, which a consumer's compiler might not choose.
  foreach(name IN LISTS OpenMP_CXX_LIB_NAMES)
    if(name MATCHES "^(gomp|pthread)$")
      list(APPEND private_libraries ${name})
    else()
      list(APPEND private_libraries ${OpenMP_${name}_LIBRARY})
    endif()
  endforeach()
endif()
set_target_properties(wellposed_kernels PROPERTIES CXX_VISIBILITY_PRESET default
                                                   INTERPROCEDURAL_OPTIMIZATION OFF)

# Eigen's inline functions depend on the instruction set, down to how they allocate memory, and a
# linker keeps only one copy of each. So the kernels are first linked into a single object, in which
# every symbol but our own is then made local.
# CMake lists the precompiled header among the objects.
set(objects "$<FILTER:$<TARGET_OBJECTS:wellposed_kernels>,EXCLUDE,[.][gp]ch$>")
if(CMAKE_EXECUTABLE_FORMAT STREQUAL "ELF")
  target_compile_options(wellposed_kernels PRIVATE -fno-lto $<$<CXX_COMPILER_ID:GNU>:-fno-gnu-unique>)
  set(sealed ${CMAKE_CURRENT_BINARY_DIR}/wellposed_sealed$<CONFIG>.o)
  # llvm-objcopy, which CMake prefers for Clang, would do too, but is often not installed.
  find_program(WELLPOSED_OBJCOPY NAMES objcopy llvm-objcopy REQUIRED)
  find_program(WELLPOSED_LD NAMES ld.bfd ld REQUIRED)
  if(CMAKE_CROSSCOMPILING)
    set(WELLPOSED_OBJCOPY ${CMAKE_OBJCOPY})
    set(WELLPOSED_LD ${CMAKE_LINKER})
  endif()
  add_custom_command(
    OUTPUT ${sealed}
    COMMAND ${WELLPOSED_LD} -r --force-group-allocation -o ${sealed} "${objects}"
    COMMAND ${WELLPOSED_OBJCOPY} --wildcard "--keep-global-symbol=_ZN9wellposed*"
            "--keep-global-symbol=_ZNK9wellposed*" "--keep-global-symbol=_ZT[VIS]N9wellposed*" ${sealed}
    DEPENDS wellposed_kernels ${objects}
    COMMENT "Hiding the library's copies of Eigen's functions"
    COMMAND_EXPAND_LISTS VERBATIM)
  set(objects ${sealed})
endif()

add_library(wellposed ${objects})
add_library(wellposed::wellposed ALIAS wellposed)
set_target_properties(wellposed PROPERTIES LINKER_LANGUAGE CXX VERSION ${PROJECT_VERSION}
                                           SOVERSION ${PROJECT_VERSION_MAJOR}.${PROJECT_VERSION_MINOR})
target_include_directories(wellposed PUBLIC $<BUILD_INTERFACE:${WELLPOSED_CPP}/include>)
target_compile_features(wellposed PUBLIC cxx_std_20)
target_link_libraries(wellposed PUBLIC Eigen3::Eigen PRIVATE ${private_libraries})

if(WELLPOSED_INSTALL)
  include(${CMAKE_CURRENT_LIST_DIR}/Install.cmake)
endif()
if(WELLPOSED_TESTS)
  set(kernels wellposed)
  enable_testing()
  add_subdirectory(cpp/tests)
endif()
