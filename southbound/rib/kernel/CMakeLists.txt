add_library(pcc_rib_kernel STATIC
  followers.cc hand_back.cc installer.cc installer_batch.cc layout.cc linux_dataplane.cc messages.cc
  mirror.cc netlink.cc nexthop_sweeper.cc precedence.cc resolver.cc)
set_target_properties(pcc_rib_kernel PROPERTIES UNITY_BUILD_BATCH_SIZE 12)
target_link_libraries(pcc_rib_kernel PUBLIC pcc_rib_policy PkgConfig::LIBMNL PRIVATE pcep_wire)
