add_library(pcc_core STATIC agent.cc)
target_link_libraries(pcc_core PUBLIC pcc_admin)
