add_library(pcep_transport STATIC connection.cc listener.cc sockets.cc tls_context.cc tls_stream.cc)
target_link_libraries(pcep_transport PUBLIC pcep_wire PkgConfig::LIBEVENT
                      PRIVATE OpenSSL::SSL fmt::fmt)
