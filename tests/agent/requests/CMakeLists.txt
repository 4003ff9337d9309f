pcc_test(requests_test
  SOURCES answers_test.cc asking_test.cc attributes_test.cc command_test.cc routes_test.cc
  LIBS pcc_ctl pcc_requests pcep_grammar absl::strings)
