add_library(pcep_session STATIC counters.cc opening.cc session.cc)
target_link_libraries(pcep_session PUBLIC pcep_wire PRIVATE fmt::fmt)
