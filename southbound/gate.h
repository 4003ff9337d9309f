// Private to the server.
#pragma once

#include <cstdint>
#include <functional>
#include <list>
#include <map>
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
// that handshakes and floods cost the agent's loop nothing. Only the RIB's connection is lent to
// the agent's loop, which saves each operation a change of thread. The methods are for that loop.
class Gate {
 public:
  // Owns `listener`. `hand_over` gives gRPC a connection's socket, on the gate's thread.
  Gate(event_base* agent_loop, int listener, ServerOptions options,
       std::function<void(int)> hand_over);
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
    uint64_t id = 0;
  };

  // On the gate's thread.
  void Run();
  void Accept(int socket);
  void MakeRoom();
  void EnforceBudget();
  void LendRib();
  // On the agent's loop.
  void Borrow(Client rib);

  ServerOptions options_;
  std::function<void(int)> hand_over_;
  runtime::Loop loop_;
  runtime::Mailbox mailbox_{loop_.base()};
  std::optional<runtime::Acceptor> acceptor_;
  // Oldest first.
  std::list<Client> clients_;
  uint64_t last_id_ = 0;
  // By gRPC's name for a connection, which it makes of the socket's number.
  std::map<std::string, uint64_t> ids_;
  uint64_t rib_id_ = 0;
  bool stopping_ = false;

  // For the agent's loop.
  event_base* agent_loop_;
  runtime::Mailbox agent_mailbox_{agent_loop_};
  Client rib_;
  runtime::Event rib_ended_{agent_loop_, [this] { rib_ = {}; }};

  std::thread thread_;
};

}  // namespace pcc::southbound
