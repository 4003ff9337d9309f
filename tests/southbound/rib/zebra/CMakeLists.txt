pcc_test(zebra_test SOURCES churn_test.cc dataplane_test.cc releases_test.cc restart_test.cc scripted_zebra.cc
                            zapi_test.cc
  LIBS pcc_rib_zebra pcc_rib_planner)
