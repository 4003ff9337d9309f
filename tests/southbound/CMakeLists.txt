pcc_test(southbound_test
  SOURCES frame_meter_test.cc mailbox_test.cc rib_service_test.cc server_test.cc
  LIBS pcc_southbound pcc_grpc)
set_tests_properties(southbound_test PROPERTIES TIMEOUT 300)
# These limits cannot be reached quickly from outside. The sanitizers cannot run under the cap.
if(NOT PCC_SANITIZE)
  add_test(NAME southbound_capped_test
           COMMAND prlimit --data=400000000 $<TARGET_FILE:southbound_test> --gtest_brief=1
                   --gtest_filter=Impatient*:*ABusyLoop*)
  set_tests_properties(southbound_capped_test PROPERTIES TIMEOUT 300)
endif()

add_subdirectory(rib)
