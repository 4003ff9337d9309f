#include "southbound/gate.h"

#include <pthread.h>

#include <algorithm>
#include <future>
#include <utility>

namespace pcc::southbound {

Gate::Gate(int listener, ServerOptions options, std::function<void(int)> hand_over)
    : options_(std::move(options)), hand_over_(std::move(hand_over)) {
  acceptor_.emplace(loop_.base(), listener, [this](int socket) { Accept(socket); });
  thread_ = std::thread([this] { Run(); });
  pthread_setname_np(thread_.native_handle(), "gate");
}

Gate::~Gate() {
  mailbox_.Post(1, [this] { stopping_ = true; });
  thread_.join();
}

void Gate::SetTls(std::shared_ptr<const pcep::TlsContext> tls) {
  // The answer to a reload passes through the gate too, and so comes after this.
  mailbox_.Post(1, [this, tls = std::move(tls)] { options_.tls = tls; });
}

void Gate::Reserve(std::string peer) {
  mailbox_.Post(1, [this, peer = std::move(peer)] {
    for (Client& client : clients_) {
      client.reserved = client.peer == peer;
      if (client.reserved) client.relay->DemandAcknowledgements();
    }
  });
}

void Gate::StopAccepting() {
  std::packaged_task<void()> stop([this] {
    acceptor_.reset();
    clients_.remove_if([](const Client& client) { return !client.relay->meter().greeted(); });
  });
  const std::future<void> stopped = stop.get_future();
  mailbox_.Post(1, std::move(stop));
  stopped.wait();
}

void Gate::Run() {
  while (!stopping_) {
    loop_.Turn(pcep::kNever);
    clients_.remove_if([](const Client& client) { return client.relay->ended(); });
    EnforceBudget();
  }
  for (const Client& client : clients_) client.relay->Flush();
}

void Gate::Accept(int socket) {
  clients_.remove_if([](const Client& client) { return client.relay->ended(); });
  if (clients_.size() >= options_.max_connections) MakeRoom();
  clients_.push_back({std::make_unique<Relay>(
      loop_.base(), socket, options_, [this](Relay& relay, int end) { HandOver(relay, end); })});
}

// An eighth of the places are kept for connections without a call. Otherwise newcomers would
// displace each other before any had spoken.
void Gate::MakeRoom() {
  auto longest_idle = clients_.end();
  auto newest_busy = clients_.end();
  size_t idle = 0;
  for (auto client = clients_.begin(); client != clients_.end(); ++client) {
    if (client->reserved) continue;
    const pcep::Time since = client->relay->idle_since();
    if (since == pcep::kNever) {
      newest_busy = client;
    } else if (++idle == 1 || since < longest_idle->relay->idle_since()) {
      longest_idle = client;
    }
  }
  const bool spare_idle = idle <= options_.max_connections / 8 && newest_busy != clients_.end();
  const auto displaced = spare_idle ? newest_busy : longest_idle;
  if (displaced == clients_.end()) return;
  options_.warn("a newer one took its place, as " + std::to_string(clients_.size()) +
                " connections are open");
  clients_.erase(displaced);
}

void Gate::HandOver(const Relay& relay, int socket) {
  const std::string peer = "fd:" + std::to_string(socket);
  for (Client& client : clients_) {
    // gRPC has closed any earlier socket of this number.
    if (client.peer == peer) client.peer.clear();
    if (client.relay.get() == &relay) client.peer = peer;
  }
  hand_over_(socket);
}

void Gate::EnforceBudget() {
  const auto held_by = [](const Client& client) { return client.relay->meter().held(); };
  // The RIB has a budget to itself.
  const auto share_of = [&](const Client& client) {
    return client.reserved && held_by(client) <= options_.max_held_bytes ? 0 : held_by(client);
  };
  size_t total = 0;
  for (const Client& client : clients_) total += share_of(client);
  while (total > options_.max_held_bytes) {
    const auto largest = std::ranges::max_element(clients_, {}, share_of);
    total -= share_of(*largest);
    options_.warn("its calls took the most of " + std::to_string(options_.max_held_bytes >> 20) +
                  " MiB that all clients share");
    clients_.erase(largest);
  }
}

}  // namespace pcc::southbound
