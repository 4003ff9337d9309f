// Private to the server.
#pragma once

#include <functional>
#include <list>
#include <memory>
#include <optional>
#include <string>
#include <thread>

#include "southbound/relay.h"
#include "southbound/runtime/acceptor.h"
#include "southbound/runtime/loop.h"
#include "southbound/runtime/mailbox.h"
#include "southbound/server_options.h"

namespace pcc::southbound {

// Stands between the clients and gRPC, which by itself caps neither connections nor buffered bytes
// and stops accepting for good when descriptors run out. It has a thread and a loop of its own, so
// that handshakes and floods cost the agent's loop nothing. The methods are for one other thread.
class Gate {
 public:
  // Owns `listener`. `hand_over` gives gRPC a connection's socket, on the gate's thread.
  Gate(int listener, ServerOptions options, std::function<void(int)> hand_over);
  Gate(const Gate&) = delete;
  Gate& operator=(const Gate&) = delete;
  // Passes on what gRPC has written, and closes every connection.
  ~Gate();

  // Applies to later connections.
  void SetTls(std::shared_ptr<const pcep::TlsContext> tls);
  // The connection that gRPC calls `peer` is the RIB's, and is not displaced.
  void Reserve(std::string peer);
  // Once this returns, `hand_over` is not called again.
  void StopAccepting();

 private:
  struct Client {
    std::unique_ptr<Relay> relay;
    // gRPC's name for the connection.
    std::string peer;
    bool reserved = false;
  };

  void Run();
  void Accept(int socket);
  void MakeRoom();
  void HandOver(const Relay& relay, int socket);
  void EnforceBudget();

  ServerOptions options_;
  std::function<void(int)> hand_over_;
  runtime::Loop loop_;
  runtime::Mailbox mailbox_{loop_.base()};
  std::optional<runtime::Acceptor> acceptor_;
  // Oldest first.
  std::list<Client> clients_;
  bool stopping_ = false;
  std::thread thread_;
};

}  // namespace pcc::southbound
