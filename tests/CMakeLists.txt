find_package(GTest REQUIRED)

# pcc_test(NAME SOURCES file... LIBS target...) builds one GoogleTest program and registers it.
function(pcc_test name)
  cmake_parse_arguments(ARG "" "" "SOURCES;LIBS" ${ARGN})
  add_executable(${name} ${ARG_SOURCES})
  target_link_libraries(${name} PRIVATE ${ARG_LIBS} GTest::gmock GTest::gtest_main)
  set_target_properties(${name} PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/tests/bin)
  add_test(NAME ${name} COMMAND ${name} --gtest_brief=1 WORKING_DIRECTORY ${PROJECT_SOURCE_DIR})
endfunction()

add_subdirectory(proto)
add_subdirectory(pcep)
add_subdirectory(southbound)
add_subdirectory(agent)
add_subdirectory(lab_pce)
add_subdirectory(sim)
add_subdirectory(fuzz)
add_subdirectory(bench)
