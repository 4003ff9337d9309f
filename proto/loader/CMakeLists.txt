pkg_check_modules(LIBYAML REQUIRED IMPORTED_TARGET GLOBAL yaml-0.1)

add_library(pcc_loader STATIC
  encoding.cc error.cc events.cc loader.cc message_reader.cc names.cc objective_functions.cc scalars.cc)
target_link_libraries(pcc_loader
  PUBLIC protobuf::libprotobuf
  PRIVATE pcep_wire PkgConfig::LIBYAML absl::inlined_vector absl::strings fmt::fmt)
