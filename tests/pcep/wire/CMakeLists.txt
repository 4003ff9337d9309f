pcc_test(pcep_wire_test SOURCES bad_input_test.cc figures_test.cc values_test.cc writer_test.cc
         LIBS pcep_wire absl::hash)
