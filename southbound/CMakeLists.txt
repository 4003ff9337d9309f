find_library(GRPC_REFLECTION grpc++_reflection REQUIRED)

pcc_generate(health ${PROJECT_SOURCE_DIR} southbound/health.proto)
add_library(pcc_southbound STATIC
  endpoint.cc frame_meter.cc gate.cc relay.cc request_parser.cc
  grpc_call.cc listings.cc rib_service.cc server.cc watchers.cc
  ${health})
target_link_libraries(pcc_southbound
  PUBLIC pcc_proto pcc_runtime pcep_transport
  PRIVATE pcc_channel ${GRPC_REFLECTION} PkgConfig::GRPC)

add_subdirectory(runtime)
add_subdirectory(rib)
