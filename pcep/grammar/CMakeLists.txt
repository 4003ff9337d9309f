set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS pcep.rbnf)
file(READ pcep.rbnf PCEP_RBNF)
configure_file(pcep_rbnf.cc.in pcep_rbnf.cc @ONLY)

add_library(pcep_grammar STATIC arrange.cc automaton.cc grammar.cc rbnf.cc rules.cc symbols.cc
                                ${CMAKE_CURRENT_BINARY_DIR}/pcep_rbnf.cc)
target_link_libraries(pcep_grammar PUBLIC pcep_wire PRIVATE fmt::fmt)
