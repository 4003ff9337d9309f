pkg_check_modules(RIB_SYSTEM REQUIRED IMPORTED_TARGET GLOBAL libmnl libsystemd)

add_library(pcc_rib_core STATIC
  address.cc bindings.cc file_checks.cc intent.cc memory_dataplane.cc plan.cc sid_database.cc
  operations.cc rib.cc session.cc table.cc validator.cc)
target_link_libraries(pcc_rib_core
  PUBLIC pcc_rib_file pcc_loader absl::btree absl::cleanup absl::flat_hash_map absl::flat_hash_set
         absl::node_hash_map fmt::fmt
         pcc_runtime)

add_library(pcc_rib_kernel STATIC
  kernel/fib.cc kernel/installer.cc kernel/linux_dataplane.cc kernel/netlink.cc kernel/resolver.cc)
target_link_libraries(pcc_rib_kernel PUBLIC pcc_rib_core PkgConfig::RIB_SYSTEM)

add_executable(pcc-rib client.cc daemon.cc main.cc)
target_link_libraries(pcc-rib PRIVATE pcc_rib_kernel pcc_channel CLI11::CLI11 Threads::Threads)
