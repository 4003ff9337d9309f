#pragma once

#include <memory>
#include <string>

#include "deploy/lab_pce/pce.h"
#include "pcep/transport/listener.h"

namespace lab {

struct ServerOptions {
  pcep::ListenOptions listen;
  std::shared_ptr<const pcep::TlsContext> tls;  // null: plain TCP
  int commands = -1;                            // a descriptor to read them from
};

// Runs the PCE on its sockets until SIGINT or SIGTERM.
Outcome Serve(Pce& pce, const ServerOptions& options, const Pce::Log& log);

}  // namespace lab
