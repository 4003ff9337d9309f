pcc_test(probe_test SOURCES liveness_test.cc measuring_test.cc proof_test.cc reflecting_test.cc
  LIBS pcc_probe_monitor pcc_rib_memory pcc_rib_planner)
