// Listens for BMP, and gives each connection a Feed. It never writes (RFC 7854 section 3.2).
//
// A connection costs one message and one read of memory at most. It may be silent between messages,
// as BMP has no keepalive of its own, so TCP's finds a speaker that is gone.
#pragma once

#include <deque>
#include <expected>
#include <functional>
#include <list>
#include <memory>

#include "southbound/rib/bgp/bgp.h"
#include "southbound/rib/bgp/feed.h"
#include "southbound/runtime/loop.h"

namespace pcc::rib::bgp {

class Station {
 public:
  using Done = std::expected<void, std::string>;

  Station(runtime::Loop& loop, Bgp& bgp);
  ~Station();

  // Listens as the settings say, if `load` puts them in force. On failure nothing has changed.
  Done Configure(std::optional<ListenAddress> listen, const std::function<Done()>& load);
  // As in Bgp, whose work it does too, and a slice of one busy feed's.
  bool Work(pcep::Time now);

 private:
  class Socket;
  struct Connection;

  void Accept();
  bool Allows(const Address& source) const;
  bool MakeRoom();
  void Read(Connection& connection);
  void Receive(Connection& connection, pcep::ByteView bytes);
  void End(Connection& connection, const std::string& fault);
  void EndIfRefreshIsDue(Connection& connection);
  void Close(Connection& connection, Ending ending);
  void Report(Connection& connection);
  void NoteWhole();

  runtime::Loop& loop_;
  Bgp& bgp_;
  std::optional<ListenAddress> address_;
  std::unique_ptr<Socket> listener_;
  // Out of descriptors, a listener would be ready for ever.
  runtime::Event resume_;
  std::list<Connection> connections_;
  // An event cannot be freed in its own callback.
  std::list<Connection> ended_;
  // The speakers that are to dial again, oldest first.
  std::deque<std::pair<Address, Refresh>> awaited_;
  FeedId feeds_ = 0;
  pcep::Bytes buffer_;
};

}  // namespace pcc::rib::bgp
