pcc_generate(topology ${PROJECT_SOURCE_DIR} deploy/lab_pce/topology.proto)
add_library(lab_pce STATIC capabilities.cc commands.cc lsps.cc pce.cc planner.cc requests.cc
                           search.cc topology.cc ${topology})
target_include_directories(lab_pce SYSTEM PRIVATE ${PROJECT_BINARY_DIR}/generated)
target_link_libraries(lab_pce PUBLIC pcep_grammar pcep_wire PRIVATE fmt::fmt pcc_loader)

add_executable(pcc-lab-pce main.cc server.cc)
target_link_libraries(pcc-lab-pce PRIVATE
  lab_pce pcc_runtime pcep_session pcep_transport CLI11::CLI11 fmt::fmt)
