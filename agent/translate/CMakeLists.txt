add_library(pcc_translate STATIC associations.cc bindings.cc constraint_merging.cc constraints.cc
                                 fields.cc route_bytes.cc route_decoding.cc route_encoding.cc)
target_link_libraries(pcc_translate PUBLIC pcc_proto pcep_wire PRIVATE pcep_grammar fmt::fmt)
