pcc_generate(checkpoint_messages ${CMAKE_CURRENT_SOURCE_DIR} checkpoint.proto)

add_library(pcc_model STATIC
  delegation.cc env.cc fields.cc groups.cc lsp.cc lsp_table.cc negotiated.cc profiles.cc
  route_search.cc sweeps.cc terms.cc ${checkpoint_messages})
set_target_properties(pcc_model PROPERTIES UNITY_BUILD_BATCH_SIZE 12)
target_link_libraries(pcc_model
  PUBLIC pcc_proto pcep_session fmt::fmt absl::flat_hash_map absl::flat_hash_set
         absl::inlined_vector)
