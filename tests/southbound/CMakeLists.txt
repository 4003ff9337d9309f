pcc_test(southbound_test
  SOURCES frame_meter_test.cc mailbox_test.cc rib_service_test.cc server_test.cc
  LIBS pcc_southbound pcc_grpc)
set_tests_properties(southbound_test PROPERTIES TIMEOUT 300)

add_subdirectory(rib)
