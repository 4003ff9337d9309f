pkg_check_modules(PROMETHEUS REQUIRED IMPORTED_TARGET prometheus-cpp-core)
pkg_check_modules(SYSTEMD REQUIRED IMPORTED_TARGET libsystemd)

add_library(pcc_message_text STATIC message_text.cc)
target_link_libraries(pcc_message_text PUBLIC pcc_compat pcc_proto PRIVATE pcep_wire fmt::fmt)

add_library(pcc_daemon STATIC
  captures.cc config.cc daemon.cc descriptors.cc links.cc log.cc metrics.cc metrics_server.cc
  reload.cc services.cc)
target_link_libraries(pcc_daemon
  PUBLIC pcc_core pcc_southbound pcep_inspect pcep_transport
  PRIVATE pcc_loader pcc_message_text fmt::fmt PkgConfig::PROMETHEUS PkgConfig::SYSTEMD)

add_executable(pcc-agent main.cc)
target_link_libraries(pcc-agent PRIVATE pcc_compat pcc_daemon CLI11::CLI11)
