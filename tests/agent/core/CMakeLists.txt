add_library(pcc_core_rig STATIC messages.cc rig.cc transcript.cc)
target_link_libraries(pcc_core_rig PUBLIC pcc_core GTest::gtest PRIVATE pcep_grammar fmt::fmt)

pcc_test(core_test
  SOURCES delegation_test.cc errors_test.cc gate_test.cc instructions_test.cc limits_test.cc
          multipath_test.cc noise_test.cc path_requests_test.cc policy_test.cc refresh_test.cc
          rib_test.cc route_search_test.cc settings_test.cc sync_test.cc terms_test.cc
  LIBS pcc_core_rig pcep_generator fmt::fmt)
set_target_properties(core_test PROPERTIES UNITY_BUILD_BATCH_SIZE 8)
