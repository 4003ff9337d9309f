add_library(lab_pce STATIC capabilities.cc commands.cc lsps.cc pce.cc planner.cc requests.cc
                           search.cc topology.cc)
target_link_libraries(lab_pce PUBLIC pcep_grammar pcep_wire PRIVATE fmt::fmt yaml-cpp)

add_executable(pcc-lab-pce main.cc server.cc)
target_link_libraries(pcc-lab-pce PRIVATE lab_pce pcep_session pcep_transport CLI11::CLI11 fmt::fmt)
