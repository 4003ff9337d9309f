find_package(nlohmann_json REQUIRED)
pkg_check_modules(LIBPCAP REQUIRED IMPORTED_TARGET libpcap)

add_library(pcep_inspect STATIC describe.cc hex_text.cc input.cc inspect.cc packet.cc
                                pcap_stream.cc pcapng.cc reassembly.cc tree.cc)
target_link_libraries(pcep_inspect PUBLIC pcep_wire
                      PRIVATE pcep_grammar absl::strings fmt::fmt nlohmann_json::nlohmann_json
                              PkgConfig::LIBPCAP)
# Its own object file, so that a program that only writes captures does not pull in libpcap.
set_source_files_properties(pcap_stream.cc PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
