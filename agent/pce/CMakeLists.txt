add_library(pcc_pce STATIC
  drop_watch.cc link.cc negotiation.cc path_order.cc pce.cc pce_inbound.cc pce_set.cc
  recognition.cc reports.cc requests.cc diagnosis.cc sync.cc)
set_target_properties(pcc_pce PROPERTIES UNITY_BUILD_BATCH_SIZE 12)
target_link_libraries(pcc_pce PUBLIC pcc_translate absl::btree)
