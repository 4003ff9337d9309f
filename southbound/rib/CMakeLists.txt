pkg_check_modules(LIBMNL REQUIRED IMPORTED_TARGET GLOBAL libmnl)
pkg_check_modules(LIBSYSTEMD REQUIRED IMPORTED_TARGET libsystemd)

add_subdirectory(policy)
add_subdirectory(file)
add_subdirectory(bgp)
add_subdirectory(kernel)
add_subdirectory(memory)
add_subdirectory(probe)
add_subdirectory(zebra)

add_executable(pcc-rib client.cc completions.cc daemon.cc main.cc signals.cc)
# Of these, only two include gRPC's headers and only one CLI11's.
set_target_properties(pcc-rib PROPERTIES UNITY_BUILD OFF)
target_link_libraries(pcc-rib PRIVATE
  pcc_rib_planner pcc_rib_bgp pcc_rib_kernel pcc_rib_memory pcc_rib_probe pcc_rib_zebra
  pcc_channel pcc_compat pcep_wire CLI11::CLI11 PkgConfig::LIBSYSTEMD)
