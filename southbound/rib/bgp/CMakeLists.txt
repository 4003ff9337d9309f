add_library(pcc_rib_bgp STATIC
  bgp.cc bmp.cc decision.cc feed.cc on_demand.cc peer_reader.cc refresh.cc routes.cc sources.cc
  station.cc steering.cc update.cc)
set_target_properties(pcc_rib_bgp PROPERTIES UNITY_BUILD_BATCH_SIZE 12)
target_link_libraries(pcc_rib_bgp PUBLIC pcc_rib_policy absl::inlined_vector)
