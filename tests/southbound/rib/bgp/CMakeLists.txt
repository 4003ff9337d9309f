pcc_test(bgp_test SOURCES feed_test.cc on_demand_test.cc refresh_test.cc restart_test.cc
  steering_test.cc
  LIBS pcc_rib_bgp pcc_rib_memory pcc_rib_planner pcep_wire)
