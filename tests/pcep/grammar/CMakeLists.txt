pcc_test(pcep_grammar_test SOURCES notation_test.cc productions_test.cc properties_test.cc
         LIBS pcep_generator)
