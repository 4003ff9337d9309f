pcc_test(daemon_test SOURCES captures_test.cc log_test.cc metrics_test.cc LIBS pcc_daemon)
