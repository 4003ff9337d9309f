#include "southbound/rib/bgp/station.h"

#include <event2/event.h>
#include <fmt/format.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <sys/socket.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <cstring>
#include <system_error>

#include "southbound/runtime/log.h"

namespace pcc::rib::bgp {
namespace {

constexpr size_t kReadSize = 64 << 10;
constexpr std::chrono::seconds kAcceptPause{1};
// The counts are logged soon after a feed starts, and then at this interval while they change.
constexpr std::chrono::seconds kFirstReport{2};
constexpr std::chrono::seconds kReportInterval{60};
// A dead connection is found in a minute.
constexpr int kKeepaliveIdleSeconds = 30;
constexpr int kKeepaliveIntervalSeconds = 10;
constexpr int kKeepaliveProbes = 3;

std::string LastError() { return std::generic_category().message(errno); }

void SetOption(int fd, int level, int name, int value) {
  setsockopt(fd, level, name, &value, sizeof value);
}

// With errno set if it fails.
bool Listen(int fd, const ListenAddress& on) {
  SetOption(fd, SOL_SOCKET, SO_REUSEADDR, 1);
  sockaddr_in ipv4{.sin_family = AF_INET, .sin_port = htons(on.port)};
  sockaddr_in6 ipv6{.sin6_family = AF_INET6, .sin6_port = htons(on.port)};
  std::memcpy(&ipv4.sin_addr, on.address.bytes.data(), sizeof ipv4.sin_addr);
  std::memcpy(&ipv6.sin6_addr, on.address.bytes.data(), sizeof ipv6.sin6_addr);
  const int bound = on.address.ipv6() ? bind(fd, reinterpret_cast<sockaddr*>(&ipv6), sizeof ipv6)
                                      : bind(fd, reinterpret_cast<sockaddr*>(&ipv4), sizeof ipv4);
  return bound == 0 && listen(fd, SOMAXCONN) == 0;
}

Address SourceOf(const sockaddr_storage& from) {
  if (from.ss_family == AF_INET) {
    const in_addr& ipv4 = reinterpret_cast<const sockaddr_in&>(from).sin_addr;
    return Address::From({reinterpret_cast<const uint8_t*>(&ipv4), sizeof ipv4});
  }
  const in6_addr& ipv6 = reinterpret_cast<const sockaddr_in6&>(from).sin6_addr;
  return Address::From(std::span(ipv6.s6_addr).last(IN6_IS_ADDR_V4MAPPED(&ipv6) ? 4 : 16));
}

}  // namespace

// A descriptor, and the event that says when it can be read.
class Station::Socket {
 public:
  Socket(event_base* loop, int fd, std::function<void()> on_readable)
      : fd_(fd), readable_(loop, fd, EV_READ | EV_PERSIST, std::move(on_readable)) {
    readable_.Add();
  }
  Socket(const Socket&) = delete;
  Socket& operator=(const Socket&) = delete;
  ~Socket() {
    readable_.Cancel();
    close(fd_);
  }

  int fd() const { return fd_; }
  runtime::Event& readable() { return readable_; }

 private:
  int fd_;
  runtime::Event readable_;
};

struct Station::Connection {
  Connection(Station& station, int fd, const Address& from, const Refresh& schedule)
      : source(from),
        feed(++station.feeds_, from, station.bgp_.routes(), schedule),
        socket(station.loop_.base(), fd, [this, &station] { station.Read(*this); }),
        idle(station.loop_.base(),
             [this, &station] { station.End(*this, "no whole message within bgp.idle_timeout"); }),
        report(station.loop_.base(), [this, &station] { station.Report(*this); }),
        refresh(station.loop_.base(), [this, &station] { station.EndIfRefreshIsDue(*this); }) {}

  Address source;
  Feed feed;
  Socket socket;
  runtime::Event idle;
  runtime::Event report;
  runtime::Event refresh;
  Feed::Counts reported;
};

Station::Station(runtime::Loop& loop, Bgp& bgp)
    : loop_(loop),
      bgp_(bgp),
      resume_(loop.base(), [this] { listener_->readable().Add(); }),
      buffer_(kReadSize) {}

Station::~Station() = default;

Station::Done Station::Configure(std::optional<ListenAddress> listen,
                                 const std::function<Done()>& load) {
  std::unique_ptr<Socket> listener;
  if (listen && listen != address_) {
    const int fd = socket(listen->address.ipv6() ? AF_INET6 : AF_INET,
                          SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (fd < 0 || !Listen(fd, *listen)) {
      const std::string cause = LastError();
      if (fd >= 0) close(fd);
      return std::unexpected(fmt::format("bgp.bmp_listen: cannot listen on port {} of {}: {}",
                                         listen->port, listen->address.ToString(), cause));
    }
    listener = std::make_unique<Socket>(loop_.base(), fd, [this] { Accept(); });
  }
  if (Done loaded = load(); !loaded) return loaded;
  if (std::exchange(address_, listen) != listen) {
    resume_.Cancel();
    listener_ = std::move(listener);
    if (listen) {
      Log(Level::kInfo, "listening for BMP on port {} of {}", listen->port,
          listen->address.ToString());
    }
  }
  for (auto next = connections_.begin(); next != connections_.end();) {
    Connection& connection = *next++;
    if (!listen || !Allows(connection.source)) End(connection, "the file no longer allows it");
  }
  bgp_.Configure(loop_.Now());
  return {};
}

bool Station::Work(pcep::Time now) {
  ended_.clear();
  const auto is_busy = [](const Connection& connection) { return connection.feed.busy(); };
  if (const auto busy = std::ranges::find_if(connections_, is_busy); busy != connections_.end()) {
    // The feeds take turns.
    connections_.splice(connections_.end(), connections_, busy);
    Receive(*busy, {});
  }
  return bgp_.Work(now) || std::ranges::any_of(connections_, is_busy);
}

bool Station::Allows(const Address& source) const {
  const std::vector<Prefix>& allow = bgp_.settings().allow;
  return allow.empty() || std::ranges::any_of(allow, [&](const Prefix& prefix) {
           return Prefix{source, prefix.length}.Masked() == prefix;
         });
}

void Station::Accept() {
  sockaddr_storage from{};
  socklen_t size = sizeof from;
  const int fd = accept4(listener_->fd(), reinterpret_cast<sockaddr*>(&from), &size,
                         SOCK_NONBLOCK | SOCK_CLOEXEC);
  if (fd < 0) {
    if (errno == EAGAIN || errno == EINTR || errno == ECONNABORTED) return;
    Log(Level::kWarning, "cannot accept a BMP connection: {}", LastError());
    listener_->readable().Cancel();
    return resume_.After(kAcceptPause);
  }
  const Address source = SourceOf(from);
  if (!Allows(source) || !MakeRoom()) {
    Log(Level::kWarning, "refused a BMP connection from {}: {}", source.ToString(),
        Allows(source) ? "bgp.max_feeds is reached" : "it is not in bgp.allow");
    close(fd);
    return;
  }
  SetOption(fd, SOL_SOCKET, SO_KEEPALIVE, 1);
  SetOption(fd, IPPROTO_TCP, TCP_KEEPIDLE, kKeepaliveIdleSeconds);
  SetOption(fd, IPPROTO_TCP, TCP_KEEPINTVL, kKeepaliveIntervalSeconds);
  SetOption(fd, IPPROTO_TCP, TCP_KEEPCNT, kKeepaliveProbes);
  Refresh refresh;
  const auto awaited = std::ranges::find(awaited_, source, [](auto& each) { return each.first; });
  if (awaited != awaited_.end()) {
    refresh = awaited->second;
    awaited_.erase(awaited);
  }
  connections_.emplace_back(*this, fd, source, refresh).idle.After(bgp_.settings().idle_timeout);
}

// Connections that say nothing of use must not keep a speaker out.
bool Station::MakeRoom() {
  if (connections_.size() < bgp_.settings().max_feeds) return true;
  const auto oldest = std::ranges::find_if(
      connections_, [](const Connection& connection) { return !connection.feed.has_peers(); });
  if (oldest == connections_.end()) return false;
  End(*oldest, "it has named no peer, and bgp.max_feeds is reached");
  return true;
}

void Station::Read(Connection& connection) {
  if (connection.feed.busy()) return;
  const ssize_t count = read(connection.socket.fd(), buffer_.data(), buffer_.size());
  if (count < 0 && (errno == EAGAIN || errno == EINTR)) return;
  if (count <= 0) return End(connection, count == 0 || errno == ECONNRESET ? "" : LastError());
  Receive(connection, std::span(buffer_).first(count));
}

void Station::Receive(Connection& connection, pcep::ByteView bytes) {
  Feed& feed = connection.feed;
  const uint64_t messages = feed.messages();
  const pcep::Time refresh_due = feed.refresh().due();
  const Done received = feed.Receive(bytes, loop_.Now());
  if (!received) {
    return End(connection, fmt::format("message {}: {}", feed.messages() + 1, received.error()));
  }
  if (feed.terminated()) return End(connection, "");
  if (!feed.mid_message() || feed.busy()) {
    connection.idle.Cancel();
  } else if (feed.messages() != messages || !connection.idle.waiting()) {
    connection.idle.After(bgp_.settings().idle_timeout);
  }
  if (feed.counts() != connection.reported && !connection.report.waiting()) {
    const bool first = connection.reported == Feed::Counts() && !feed.refresh().repeated();
    connection.report.After(first ? kFirstReport : kReportInterval);
  }
  if (const pcep::Time due = feed.refresh().due();
      due != pcep::kNever && (due != refresh_due || !connection.refresh.waiting())) {
    connection.refresh.After(std::max(due - loop_.Now(), pcep::Duration()));
  }
  NoteWhole();
}

// Without a `fault`, the speaker has closed the connection.
void Station::End(Connection& connection, const std::string& fault) {
  Report(connection);
  const char* const closed = connection.feed.mid_message() && !connection.feed.terminated()
                                 ? "the speaker closed it in the middle of a message"
                                 : "the speaker closed it";
  Log(fault.empty() ? Level::kInfo : Level::kWarning,
      "BMP feed from {} ended, and its routes are held: {}", connection.source.ToString(),
      fault.empty() ? closed : fault);
  Close(connection, fault.empty() ? Ending::kStopped : Ending::kFault);
}

void Station::EndIfRefreshIsDue(Connection& connection) {
  const pcep::Time due = connection.feed.RefreshAt();
  const pcep::Time now = loop_.Now();
  if (due == pcep::kNever) return;
  if (due > now) return connection.refresh.After(due - now);
  Log(connection.feed.refresh().repeated() ? Level::kDebug : Level::kInfo,
      "BMP feed from {} is closed now and then to have the table sent again, as FRR before 10.3 "
      "leaves out routes whose next hop is new; give `bmp connect` a short min-retry",
      connection.source.ToString());
  Close(connection, Ending::kRefresh);
  if (awaited_.size() >= bgp_.settings().max_feeds) awaited_.pop_front();
  awaited_.emplace_back(connection.source, connection.feed.refresh());
}

void Station::Close(Connection& connection, Ending ending) {
  connection.feed.End(ending, loop_.Now());
  connection.refresh.Cancel();
  connection.socket.readable().Cancel();
  connection.idle.Cancel();
  connection.report.Cancel();
  ended_.splice(ended_.end(), connections_,
                std::ranges::find(connections_, &connection, [](auto& each) { return &each; }));
  NoteWhole();
}

void Station::Report(Connection& connection) {
  const Feed::Counts& counts = connection.feed.counts();
  if (std::exchange(connection.reported, counts) == counts) return;
  Log(Level::kInfo,
      "BMP feed from {} has announced {} routes, {} with a color; left alone: {} labelled or VPN, "
      "{} of other views",
      connection.source.ToString(), counts.taken, counts.colored, counts.labelled,
      counts.other_views);
  if (counts.taken == 0 && counts.other_views != 0) {
    Log(Level::kWarning, "BMP feed from {} steers nothing: monitor post-policy routes or Loc-RIB",
        connection.source.ToString());
  }
}

void Station::NoteWhole() {
  if (!bgp_.would_recall()) return;
  const auto whole = [](const Connection& connection) { return connection.feed.whole(); };
  bgp_.SetWhole(!connections_.empty() && std::ranges::all_of(connections_, whole), loop_.Now());
}

}  // namespace pcc::rib::bgp
