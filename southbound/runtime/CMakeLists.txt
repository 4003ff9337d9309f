add_library(pcc_runtime STATIC acceptor.cc errand.cc log.cc log_writer.cc loop.cc mailbox.cc)
target_link_libraries(pcc_runtime
  PUBLIC fmt::fmt PkgConfig::LIBEVENT Threads::Threads
  PRIVATE pcep_wire)

add_library(pcc_channel STATIC channel.cc)
target_link_libraries(pcc_channel PUBLIC PkgConfig::GRPC PRIVATE pcep_wire OpenSSL::Crypto)
