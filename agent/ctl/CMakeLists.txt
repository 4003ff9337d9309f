add_library(pcc_ctl STATIC
  actions.cc client.cc decode.cc lsp_text.cc preview.cc request.cc show.cc table.cc words.cc)
target_link_libraries(pcc_ctl
  PUBLIC pcc_proto pcc_message_text pcep_wire
  PRIVATE pcc_loader pcc_rib_file pcep_inspect fmt::fmt pcc_channel)
# Only this file includes gRPC's headers.
set_source_files_properties(client.cc PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)

add_executable(pccctl main.cc)
target_link_libraries(pccctl PRIVATE pcc_ctl CLI11::CLI11)
