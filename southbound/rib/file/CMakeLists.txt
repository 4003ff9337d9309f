add_library(pcc_rib_planner STATIC checks.cc planner.cc steering_sections.cc)
target_link_libraries(pcc_rib_planner PUBLIC pcc_rib_policy pcc_loader)
