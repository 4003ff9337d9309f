cmake_minimum_required(VERSION 3.25)
project(pcc-agent VERSION 1.0.0 DESCRIPTION "PCEP client for routers and switches" LANGUAGES C CXX)

option(PCC_TESTS "Build the tests and benchmarks" OFF)
option(PCC_WERROR "Treat warnings as errors" OFF)
set(PCC_SANITIZE "" CACHE STRING "Sanitizers to build with, such as address,undefined")

if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()
set(CMAKE_CXX_FLAGS_RELEASE "-O2 -DNDEBUG")
set(CMAKE_CXX_STANDARD 23)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bin)

# Parsing the protobuf, gRPC and GoogleTest headers is most of the build, so files share that cost.
option(CMAKE_UNITY_BUILD "Compile several source files at a time" ON)
set(CMAKE_UNITY_BUILD_BATCH_SIZE 8)

find_program(CCACHE ccache)
if(CCACHE AND NOT CMAKE_CXX_COMPILER_LAUNCHER)
  set(CMAKE_CXX_COMPILER_LAUNCHER
      ${CMAKE_COMMAND} -E env CCACHE_BASEDIR=${PROJECT_SOURCE_DIR} CCACHE_NOHASHDIR=1 ${CCACHE})
endif()

add_compile_options(-Wall -Wextra -Wshadow -Wno-missing-field-initializers
                    -fstack-protector-strong -fno-semantic-interposition
                    -ffile-prefix-map=${PROJECT_SOURCE_DIR}/=)
if(CMAKE_CXX_COMPILER_ID STREQUAL GNU)
  # g++ 12 raises the first two inside std::string and std::optional; the third is about unity files.
  add_compile_options(-Wno-restrict -Wno-maybe-uninitialized -Wno-subobject-linkage)
endif()
if(PCC_WERROR)
  add_compile_options(-Werror)
endif()
if(PCC_SANITIZE)
  # char is unsigned on ARM, so between them the two builds test both kinds.
  add_compile_options(-fsanitize=${PCC_SANITIZE} -fno-sanitize-recover=all -fno-omit-frame-pointer
                      -funsigned-char)
  add_link_options(-fsanitize=${PCC_SANITIZE})
endif()
add_compile_definitions(PCC_VERSION="${PROJECT_VERSION}")
include_directories(${PROJECT_SOURCE_DIR})

include(GNUInstallDirs)
find_package(PkgConfig REQUIRED)
find_package(Threads REQUIRED)
find_package(absl REQUIRED)
find_package(CLI11 REQUIRED)
find_package(fmt REQUIRED)
find_package(OpenSSL REQUIRED)
find_package(Protobuf REQUIRED)
pkg_check_modules(GRPC REQUIRED IMPORTED_TARGET grpc++)
pkg_check_modules(LIBEVENT REQUIRED IMPORTED_TARGET libevent)

add_subdirectory(proto)
add_subdirectory(pcep)
add_subdirectory(southbound)
add_subdirectory(agent)
add_subdirectory(deploy)
if(PCC_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()
