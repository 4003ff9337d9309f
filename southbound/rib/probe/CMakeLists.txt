add_library(pcc_probe_monitor STATIC
  delays.cc fair_limiter.cc frames.cc liveness.cc monitor.cc monitor_replies.cc monitor_reports.cc
  monitor_rounds.cc sbfd.cc stamp.cc)
target_link_libraries(pcc_probe_monitor PUBLIC pcc_rib_policy pcep_wire)

add_library(pcc_rib_probe STATIC
  first_hops.cc linux_prober.cc linux_wire.cc outbox.cc reflector.cc socket.cc)
target_link_libraries(pcc_rib_probe PUBLIC pcc_probe_monitor pcc_rib_kernel)
