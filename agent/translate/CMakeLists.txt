add_library(pcc_translate STATIC
  associations.cc bindings.cc bound_checks.cc constraint_merging.cc constraints.cc route_bytes.cc route_decoding.cc
  route_encoding.cc config.cc capabilities.cc capability_names.cc
  checkpoint.cc lsp_api.cc lsp_encoder.cc policy_reader.cc repairs.cc route_reader.cc
  terms_reader.cc view.cc)
set_target_properties(pcc_translate PROPERTIES UNITY_BUILD_BATCH_SIZE 10)
target_link_libraries(pcc_translate PUBLIC pcc_model pcep_grammar)
