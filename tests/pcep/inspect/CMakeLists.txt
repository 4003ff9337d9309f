find_package(nlohmann_json REQUIRED)
pcc_test(pcep_inspect_test SOURCES capture_test.cc corpus_test.cc hex_input_test.cc output_test.cc
         LIBS pcep_generator pcep_inspect nlohmann_json::nlohmann_json)
