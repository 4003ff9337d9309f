add_library(pcc_control STATIC
  answers.cc chores.cc control.cc creation.cc eligibility.cc explanations.cc
  gate.cc initiations.cc measured_delays.cc operations.cc ownership.cc
  peers.cc renegotiations.cc requests.cc results.cc routing.cc rows.cc snapshot.cc statuses.cc
  updates.cc)
set_target_properties(pcc_control PROPERTIES UNITY_BUILD_BATCH_SIZE 10)
target_link_libraries(pcc_control PUBLIC pcc_pce pcc_rib_stream)
