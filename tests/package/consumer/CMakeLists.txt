# Not part of the build: the package tests build it against the installed library.
cmake_minimum_required(VERSION 3.25)
project(consumer CXX)
find_package(pcep 1.0 REQUIRED)
add_executable(consumer consumer.cc)
target_link_libraries(consumer PRIVATE pcep::wire pcep::grammar)
