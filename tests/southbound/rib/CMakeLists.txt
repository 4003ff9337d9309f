pcc_test(rib_test SOURCES fib_test.cc operations_test.cc plan_test.cc reload_test.cc
  LIBS pcc_rib_kernel)
