# The codec stands alone, for its fuzz target.
add_library(pcc_zapi STATIC handshake.cc releases.cc zapi.cc)
target_link_libraries(pcc_zapi PUBLIC pcep_wire fmt::fmt)

add_library(pcc_rib_zebra STATIC
  connection.cc fallbacks.cc first_labels.cc installer.cc installer_answers.cc label_manager.cc
  state_file.cc zebra_dataplane.cc)
target_link_libraries(pcc_rib_zebra PUBLIC pcc_zapi pcc_rib_kernel absl::inlined_vector
                      PRIVATE absl::strings PkgConfig::LIBSYSTEMD)
