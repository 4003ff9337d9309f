add_library(pcc_simulation STATIC
  model_pce.cc model_rib.cc observer.cc pce_answers.cc pce_requests.cc probes.cc protocol.cc rest.cc
  rest_rules.cc simulation.cc traces.cc witness.cc world.cc)
target_link_libraries(pcc_simulation PUBLIC pcc_core pcep_grammar fmt::fmt)

add_executable(pcc-sim main.cc)
target_link_libraries(pcc-sim PRIVATE pcc_simulation absl::strings)
set_target_properties(pcc-sim PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/tests/bin)

pcc_test(sim_test SOURCES sim_test.cc LIBS pcc_simulation)
