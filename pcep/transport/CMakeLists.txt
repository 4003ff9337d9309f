add_library(pcep_transport STATIC connection.cc listener.cc sockets.cc tls_context.cc tls_stream.cc
            whole_messages.cc)
target_link_libraries(pcep_transport PUBLIC pcep_wire PkgConfig::LIBEVENT
                      PRIVATE OpenSSL::SSL fmt::fmt)
# Its linux/tcp.h clashes with netinet/tcp.h.
set_source_files_properties(whole_messages.cc PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
