pcc_test(rib_test SOURCES answers_test.cc messages_test.cc operations_test.cc plan_test.cc
  reload_test.cc
  LIBS pcc_rib_kernel pcc_rib_memory pcc_rib_planner)

add_subdirectory(bgp)
add_subdirectory(probe)
add_subdirectory(zebra)
