add_library(pcep_wire STATIC address.cc decode.cc decoder.cc encode.cc errors.cc message.cc
                             route_codec.cc text.cc)
target_link_libraries(pcep_wire PRIVATE fmt::fmt)
