#include "deploy/lab_pce/server.h"

#include <event2/event.h>
#include <fmt/format.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <csignal>

#include "pcep/session/session.h"

namespace lab {
namespace {

using Clock = std::chrono::steady_clock;
using EventHandle = std::unique_ptr<event, decltype(&event_free)>;

constexpr size_t kMaxClients = 256;
// A PCC is not read while this much waits for it.
constexpr size_t kMaxUnsentBytes = 1 << 20;

struct Client {
  std::unique_ptr<pcep::Connection> connection;
  std::string address;
  pcep::Counters counters;
  std::optional<pcep::Session> session;
  Pcc* pcc = nullptr;
  bool finished = false;
};

// Callbacks only hand input to the sessions. After each turn of the loop, Pump() does the rest.
class Server {
 public:
  Server(Pce& pce, const ServerOptions& options, const Pce::Log& log)
      : pce_(pce), options_(options), log_(log) {}

  Outcome Run() {
    // Unlike epoll, poll also takes a plain file as the source of commands.
    const std::unique_ptr<event_config, decltype(&event_config_free)> config(event_config_new(),
                                                                             event_config_free);
    event_config_require_features(config.get(), EV_FEATURE_FDS);
    loop_.reset(event_base_new_with_config(config.get()));
    auto listener = pcep::Listener::Listen(loop_.get(), options_.listen,
                                           [this](auto made) { Accept(std::move(made)); });
    if (!listener) return std::unexpected(listener.error());
    const EventHandle interrupt = Watch<&Server::Stop>(SIGINT, EV_SIGNAL);
    const EventHandle terminate = Watch<&Server::Stop>(SIGTERM, EV_SIGNAL);
    const EventHandle timer(
        evtimer_new(loop_.get(), [](int, int16_t, void*) {}, nullptr), event_free);
    commands_ = Watch<&Server::ReadCommands>(options_.commands, EV_READ);
    log_("listening on " + (*listener)->local().ToString());

    while (!stopping_ || !clients_.empty()) {
      event_base_loop(loop_.get(), EVLOOP_ONCE);
      if (stopping_) listener->reset();
      pcep::Time deadline = Clock::now() + std::chrono::hours(1);
      for (Client& client : clients_) {
        if (!client.session) continue;
        Pump(client);
        deadline = std::min(deadline, client.session->NextDeadline());
      }
      clients_.remove_if([](const Client& client) { return client.finished; });
      const int64_t wait = std::max<int64_t>(0, (deadline - Clock::now()).count() / 1000);
      const timeval delay{.tv_sec = wait / 1'000'000, .tv_usec = wait % 1'000'000};
      event_add(timer.get(), &delay);
    }
    return {};
  }

 private:
  template <void (Server::*kHandler)()>
  EventHandle Watch(int source, int16_t what) {
    const auto call = [](int, int16_t, void* self) { (static_cast<Server*>(self)->*kHandler)(); };
    EventHandle watch(event_new(loop_.get(), source, what | EV_PERSIST, call, this), event_free);
    event_add(watch.get(), nullptr);
    return watch;
  }

  void Stop() { stopping_ = true; }

  void ReadCommands() {
    std::array<char, 4096> buffer{};
    const ssize_t count = read(options_.commands, buffer.data(), buffer.size());
    if (count <= 0) event_del(commands_.get());
    unread_ += count > 0 ? std::string_view(buffer.data(), count) : "\n";
    for (size_t end = 0; (end = unread_.find('\n')) != std::string::npos;) {
      const std::string line = unread_.substr(0, end);
      unread_.erase(0, end + 1);
      const Outcome outcome = pce_.Execute(line);
      if (!outcome) log_(fmt::format("command failed: {}: {}", line, outcome.error()));
    }
  }

  void Accept(std::unique_ptr<pcep::Connection> connection) {
    if (clients_.size() >= kMaxClients) {
      // The oldest whose session has never come up makes way. If there is none, this one goes.
      const auto idle = std::ranges::find(clients_, nullptr, &Client::pcc);
      if (idle == clients_.end()) return;
      clients_.erase(idle);
    }
    Client& client = clients_.emplace_back();
    client.connection = std::move(connection);
    client.connection->SetCallbacks({
        .connected =
            [this, &client](const pcep::SocketAddress& local, const pcep::SocketAddress& remote) {
              pce_.planner().pce_id = local.address;
              client.address = remote.address.ToString();
              client.session.emplace(
                  pcep::SessionConfig{.open = pce_.Open(), .tls = options_.tls != nullptr},
                  client.counters, Clock::now());
            },
        .bytes = [&client](pcep::ByteView bytes) { client.session->Receive(bytes, Clock::now()); },
        .tls_established =
            [this, &client](const pcep::TlsPeer& peer) {
              log_(fmt::format("{}: {} with {}", client.address, peer.version, peer.subject));
              client.session->TlsEstablished(Clock::now());
            },
        .closed =
            [&client](const std::string& reason) {
              if (client.session) client.session->ConnectionLost(reason);
              client.finished = !client.session;
            },
    });
  }

  void Pump(Client& client) {
    using enum pcep::SessionEvent::Kind;
    pcep::Session& session = *client.session;
    const auto close = [&session](const std::string& why) {
      session.Close(pcep::CloseReason::kNoExplanation, why);
    };
    const auto send = [this, &session](const pcep::Message& message) {
      if (!session.Send(message, Clock::now())) {
        log_(fmt::format("could not send a {}", Name(message.type)));
      }
    };
    const pcep::Time now = Clock::now();
    if (stopping_) close("the PCE is stopping");
    while (const auto event = session.Next(now)) {
      client.connection->Write(session.TakeOutput(now));
      if (event->kind == kStartTls) {
        client.connection->StartTls(options_.tls, session.TakeHandshakeInput());
      } else if (event->kind == kUp) {
        client.pcc =
            &pce_.Join(client.address, session.local_open(), session.peer_open(), send, close);
      } else if (event->kind == kMessage) {
        pce_.Handle(*client.pcc, *event->message);
      } else {
        log_(fmt::format("{}: session down: {}", client.address, event->closure->words));
        if (client.pcc != nullptr) pce_.Leave(*client.pcc);
        client.connection->Close(pcep::Connection::kDefaultLinger,
                                 [&client] { client.finished = true; });
      }
    }
    client.connection->Write(session.TakeOutput(now));
    client.connection->PauseReading(client.connection->unsent() > kMaxUnsentBytes);
  }

  Pce& pce_;
  const ServerOptions& options_;
  const Pce::Log& log_;
  std::unique_ptr<event_base, decltype(&event_base_free)> loop_{nullptr, event_base_free};
  EventHandle commands_{nullptr, event_free};
  std::string unread_;
  std::list<Client> clients_;
  bool stopping_ = false;
};

}  // namespace

Outcome Serve(Pce& pce, const ServerOptions& options, const Pce::Log& log) {
  return Server(pce, options, log).Run();
}

}  // namespace lab
