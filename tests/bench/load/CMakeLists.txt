add_executable(bench_load common.cc floor.cc link.cc main.cc messages.cc pce.cc pce_requests.cc
                          rib.cc)
target_link_libraries(bench_load PRIVATE pcc_grpc pcep_wire fmt::fmt OpenSSL::SSL)
set_target_properties(bench_load PROPERTIES
                      RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/tests/bin)
