pcc_generate(checkpoint_messages ${CMAKE_CURRENT_SOURCE_DIR} checkpoint.proto)

add_library(pcc_core STATIC
  admin_actions.cc admin_queries.cc agent.cc answers.cc attribute_reader.cc attributes.cc
  capabilities.cc capability_names.cc changes.cc checkpoint.cc core.cc creation.cc
  delay_difference.cc delegation.cc groups.cc inbound.cc initiations.cc lsp.cc lsp_api.cc
  lsp_encoder.cc lsp_table.cc operations.cc outbound.cc path_requests.cc policy_reader.cc
  preview.cc profiles.cc reconfigure.cc refresh.cc reports.cc results.cc rib_stream.cc
  route_reader.cc sessions.cc settings.cc snapshot.cc statuses.cc sync.cc updates.cc view.cc
  ${checkpoint_messages})
set_target_properties(pcc_core PROPERTIES UNITY_BUILD_BATCH_SIZE 10)
target_link_libraries(pcc_core
  PUBLIC pcc_proto pcc_translate pcep_session
  PRIVATE pcc_requests pcep_grammar fmt::fmt
          absl::btree absl::flat_hash_map absl::flat_hash_set absl::inlined_vector)
