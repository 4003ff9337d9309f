#include "southbound/gate.h"

#include <pthread.h>

#include <algorithm>
#include <future>
#include <utility>

namespace pcc::southbound {

Gate::Gate(event_base* agent_loop, int listener, ServerOptions options,
           std::function<void(int)> hand_over)
    : options_(std::move(options)), hand_over_(std::move(hand_over)), agent_loop_(agent_loop) {
  acceptor_.emplace(loop_.base(), listener, [this](int socket) { Accept(socket); });
  thread_ = std::thread([this] { Run(); });
  pthread_setname_np(thread_.native_handle(), "gate");
}

Gate::~Gate() {
  mailbox_.Post(1, [this] { stopping_ = true; });
  thread_.join();
  agent_mailbox_.Flush();
  if (rib_.relay) rib_.relay->Flush();
}

void Gate::SetTls(std::shared_ptr<const pcep::TlsContext> tls) {
  // The answer to a reload passes through the gate too, and so comes after this.
  mailbox_.Post(1, [this, tls = std::move(tls)] { options_.tls = tls; });
}

void Gate::Reserve(std::string peer) {
  mailbox_.Post(1, [this, peer = std::move(peer)] {
    rib_id_ = ids_[peer];
    LendRib();
  });
}

void Gate::LendRib() {
  const auto client = std::ranges::find(clients_, rib_id_, &Client::id);
  if (client == clients_.end() || client->relay->ended()) return;
  client->relay->TreatAsRib();
  client->relay->LeaveLoop();
  agent_mailbox_.Post(1, [this, rib = std::move(*client)]() mutable { Borrow(std::move(rib)); });
  clients_.erase(client);
}

void Gate::Borrow(Client rib) {
  rib_ended_.Cancel();
  rib.relay->JoinLoop(agent_loop_, [this] { rib_ended_.After({}); });
  Client former = std::exchange(rib_, std::move(rib));
  if (!former.relay) return;
  // The former RIB's connection may carry other calls, or even be the RIB's again by now.
  former.relay->LeaveLoop();
  mailbox_.Post(1, [this, client = std::move(former)]() mutable {
    client.relay->JoinLoop(loop_.base(), nullptr);
    clients_.push_back(std::move(client));
    LendRib();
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
  const auto hand_over = [this, id = ++last_id_](int end) {
    ids_["fd:" + std::to_string(end)] = id;
    hand_over_(end);
  };
  clients_.push_back(
      {std::make_unique<Relay>(loop_.base(), socket, options_, hand_over), last_id_});
}

// An eighth of the places are kept for connections without a call. Otherwise newcomers would
// displace each other before any had spoken.
void Gate::MakeRoom() {
  auto longest_idle = clients_.end();
  auto newest_busy = clients_.end();
  size_t idle = 0;
  for (auto client = clients_.begin(); client != clients_.end(); ++client) {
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

void Gate::EnforceBudget() {
  const auto held_by = [](const Client& client) { return client.relay->meter().held(); };
  size_t total = 0;
  for (const Client& client : clients_) total += held_by(client);
  while (total > options_.max_held_bytes) {
    const auto largest = std::ranges::max_element(clients_, {}, held_by);
    total -= held_by(*largest);
    options_.warn("its calls took the most of " + std::to_string(options_.max_held_bytes >> 20) +
                  " MiB that all clients share");
    clients_.erase(largest);
  }
}

}  // namespace pcc::southbound
