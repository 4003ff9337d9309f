add_library(pcep_generator STATIC generator.cc)
target_link_libraries(pcep_generator PUBLIC pcep_grammar)

add_executable(pcep_write_seeds write_seeds.cc)
target_link_libraries(pcep_write_seeds PRIVATE pcep_generator pcep_inspect)
set_target_properties(pcep_write_seeds PROPERTIES
                      RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/tests/bin)
