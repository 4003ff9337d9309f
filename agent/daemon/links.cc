// The core's connections to PCEs.
#include <fmt/format.h>

#include "agent/daemon/daemon.h"

namespace pcc::daemon {

void Daemon::Connect(LinkId id, const PeerSettings& peer) {
  const PeerKeys& keys = config_.keys[peer.name];
  pcep::ConnectOptions options{.remote = {peer.link.address, peer.link.port},
                               .source_port = peer.link.source_port,
                               .md5_key = keys.md5};
  if (peer.link.source_address.is_set()) options.source_address = peer.link.source_address;

  Link& link = links_[id];
  link.pce = peer.name;
  link.tls = keys.tls;
  // The core may close the link during any of these calls, so each touches `link` first.
  link.connection = pcep::Connection::Connect(
      loop_.base(), options,
      {.connected =
           [this, id, &link](const pcep::SocketAddress& local, const pcep::SocketAddress& remote) {
             link.ends = {local, remote};
             captures_.OnConnected(link.pce, *link.ends);
             agent_.OnConnected(id, local.address, loop_.Now());
           },
       .bytes =
           [this, id, &link](std::span<const uint8_t> bytes) {
             const Time now = loop_.Now();
             captures_.OnReceived(link.pce, bytes, link.boundaries.Advance(bytes));
             agent_.OnBytes(id, bytes, now);
           },
       .tls_established =
           [this, id, &link](const pcep::TlsPeer& tls) {
             Announce(v1::EVENT_KIND_SESSION, v1::LOG_LEVEL_INFO,
                      fmt::format("{} with {}, {}", tls.version, tls.subject, tls.cipher),
                      link.pce);
             agent_.OnTlsEstablished(id, loop_.Now());
           },
       .closed =
           [this, id](const std::string& reason) {
             const auto gone = links_.extract(id);
             agent_.OnDisconnected(id, reason, loop_.Now());
           }});
}

void Daemon::Send(LinkId id, std::span<const uint8_t> bytes) {
  const auto link = links_.find(id);
  if (link == links_.end()) return;
  link->second.connection->Write(bytes);
  captures_.OnSent(link->second.pce, bytes);
}

size_t Daemon::Unsent(LinkId id) const {
  const auto link = links_.find(id);
  return link == links_.end() ? 0 : link->second.connection->unsent();
}

void Daemon::PauseReading(LinkId id, bool paused) {
  const auto link = links_.find(id);
  if (link != links_.end()) link->second.connection->PauseReading(paused);
}

void Daemon::SetWholeMessages(LinkId id, bool whole, size_t read_size) {
  const auto link = links_.find(id);
  if (link != links_.end()) link->second.connection->SetWholeMessages(whole, read_size);
}

void Daemon::StartTls(LinkId id) {
  const auto link = links_.find(id);
  if (link != links_.end()) link->second.connection->StartTls(link->second.tls);
}

void Daemon::Close(LinkId id) {
  const auto link = links_.extract(id);
  if (!link) return;
  ++lingering_;
  link.mapped().connection->Close(pcep::Connection::kDefaultLinger, [this] { --lingering_; });
}

}  // namespace pcc::daemon
