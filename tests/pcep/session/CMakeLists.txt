pcc_test(pcep_session_test SOURCES session_test.cc connection_test.cc tls_test.cc
         whole_messages_test.cc
         LIBS pcep_session pcep_transport OpenSSL::Crypto fmt::fmt)
