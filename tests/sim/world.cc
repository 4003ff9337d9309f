#include "tests/sim/world.h"

#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "tests/sim/traces.h"

namespace pcc::sim {

// One TCP connection. Each end may outlive the other.
class World::Connection final : public PceSocket {
 public:
  Connection(World& world, LinkId link, ModelPce& pce)
      : observer(world.stage_, world.rib_, world.witness_, pce.name(), world.observers_),
        world_(world),
        stage_(world.stage_),
        link_(link),
        pce_(pce) {}

  void Dial() {
    stage_.InOrder(to_agent_, [this] {
      if (!agent_open_) return;
      world_.CheckHeldBack(pce_);
      if (cut_ || stage_.now() < world_.refusing_until_[pce_.name()]) return TellAgent("refused");
      world_.agent_->OnConnected(link_, RouterAddress(false), stage_.now());
      world_.Wake();
      pce_.Accept(*this);
    });
  }

  void FromAgent(pcep::ByteView bytes) {
    observer.OnAgentBytes(bytes);
    to_pce_ = std::max(to_pce_, congested_until_);
    Carry(bytes, to_pce_, [this](pcep::ByteView part) {
      if (pce_.socket() == this) pce_.OnBytes(part);
    });
  }

  void CloseByAgent() {
    agent_open_ = false;
    stage_.InOrder(to_pce_, [this] {
      if (!cut_) TellPce();
    });
  }

  void Write(pcep::ByteView bytes) override {
    if (open_size_ == 0) open_size_ = bytes.size();
    Carry(bytes, to_agent_, [this](pcep::ByteView part) {
      if (!agent_open_) return;
      read_ += part.size();
      world_.agent_->OnBytes(link_, part, stage_.now());
      world_.Wake();
    });
  }

  void Close() override {
    stage_.InOrder(to_agent_, [this] {
      if (!cut_) TellAgent("closed by the PCE");
    });
  }

  void Announce(const pcep::OpenTlvs& tlvs, bool open_refresh) override {
    if (stage_.tracing() && open_size_ == 0) {
      const pcep::Object open(pcep::Open{.flags = open_refresh, .tlvs = tlvs});
      stage_.Trace("{} > agent {} version {}", pce_.name(), Sketch({&open, 1}),
                   pce_.database().version().value_or(0));
    }
    if (agent_open_ && open_size_ != 0 && observer.refreshes_sent() == 0) {
      refreshes_before_ = world_.RefreshesRead(pce_.name());
    }
    observer.OnPceTlvs(tlvs, open_refresh);
  }

  void Inherit(const LspDatabase& database) override { observer.Inherit(database); }

  void AfterPoll() {
    // The Keepalive that follows the Open.
    if (read_ >= open_size_ + pcep::kHeaderSize) observer.SetEstablished();
    if (observer.refreshes_read() == observer.refreshes_sent()) return;
    observer.SetRefreshesRead(world_.RefreshesRead(pce_.name()) - refreshes_before_);
  }

  // Nothing more arrives. Each end finds out in its own time, perhaps only by its DeadTimer.
  void Cut() {
    if (std::exchange(cut_, true)) return;
    stage_.Trace("the connection to {} is cut", pce_.name());
    stage_.Note("connections cut");
    const auto notice = [this] {
      return !stage_.calm && stage_.Percent(5) ? seconds(14) : stage_.Latency();
    };
    stage_.After(notice(), [this] { TellAgent("reset"); });
    stage_.After(notice(), [this] { TellPce(); });
  }
  void CutAfter(size_t bytes) { bytes == 0 ? Cut() : void(fuse_ = bytes); }

  void Congest(Duration outage) {
    congested_until_ = std::max(congested_until_, stage_.now() + outage);
    stage_.At(congested_until_, [this] { world_.Wake(); });
  }
  // As though much had been sent earlier that the PCE has not read.
  size_t Unsent() const { return stage_.now() < congested_until_ ? 1 << 20 : 0; }
  const ModelPce& pce() const { return pce_; }

  Observer observer;

 private:
  // In up to two parts, split anywhere.
  void Carry(pcep::ByteView bytes, Time& last, const std::function<void(pcep::ByteView)>& arrive) {
    const size_t split = !stage_.calm && stage_.Percent(20) ? stage_.Below(bytes.size()) : 0;
    for (const pcep::ByteView part : {bytes.first(split), bytes.subspan(split)}) {
      if (part.empty()) continue;
      stage_.InOrder(last, [this, arrive, copy = pcep::Bytes(part.begin(), part.end())] {
        if (cut_) return;
        if (stage_.calm) fuse_ = SIZE_MAX;
        const size_t count = std::min(copy.size(), fuse_);
        fuse_ -= count;
        arrive(pcep::ByteView(copy).first(count));
        if (fuse_ == 0) Cut();
      });
    }
  }

  void TellAgent(const std::string& reason) {
    if (!agent_open_) return;
    world_.Close(link_);
    world_.agent_->OnDisconnected(link_, reason, stage_.now());
    world_.Wake();
  }
  void TellPce() {
    if (pce_.socket() == this) pce_.OnConnectionLost();
  }

  World& world_;
  Stage& stage_;
  LinkId link_;
  ModelPce& pce_;
  bool agent_open_ = true;
  bool cut_ = false;
  size_t fuse_ = SIZE_MAX;
  Time to_pce_;
  Time to_agent_;
  Time congested_until_;
  // Bytes from the PCE.
  size_t open_size_ = 0;
  size_t read_ = 0;
  uint64_t refreshes_before_ = 0;
};

World::World(Stage& stage, Settings settings, const std::vector<std::string>& pces, uint32_t lsps)
    : stage_(stage), settings_(std::move(settings)), rib_(stage, lsps) {
  for (const std::string& name : pces)
    pces_.push_back(std::make_unique<ModelPce>(stage, witness_, name));
  StartAgent();
}

// The agent first, since it may still speak to its host.
World::~World() { agent_.reset(); }

void World::StartAgent() {
  stage_.Trace("the agent starts");
  ++incarnation_;
  agent_ = std::make_unique<Agent>(settings_, *this, stage_.Random(), stage_.now());
  Wake();
  ConnectRibAfter(stage_.Latency());
}

void World::RestartAgent(bool cleanly, Duration outage) {
  if (!agent_) return;
  stage_.Trace("the agent {}", cleanly ? "stops" : "is killed");
  stage_.Note("agent restarts");
  if (cleanly) agent_->Shutdown(stage_.now());
  agent_.reset();
  poll_at_ = pcep::kNever;
  while (!links_.empty()) {
    if (!cleanly && stage_.Percent(50)) links_.begin()->second->Cut();
    Close(links_.begin()->first);
  }
  BreakRibStream({});
  stage_.After(outage, [this] { StartAgent(); });
}

void World::Reload(Settings settings) {
  settings_ = std::move(settings);
  if (!agent_) return;
  for (const std::string& change : agent_->Reconfigure(settings_, stage_.now())) {
    stage_.Trace("reload: {}", change);
  }
  Wake();
}

void World::Wake() {
  busy_polls_ = 0;
  // A late poll finds several inputs at once.
  PollAt(stage_.now() + (!stage_.calm && stage_.Percent(15) ? milliseconds(5) : Duration()));
}

void World::PollAt(Time time) {
  if (!agent_ || time >= poll_at_) return;
  poll_at_ = time;
  stage_.At(time, [this, time] {
    if (poll_at_ == time) Poll();
  });
}

void World::Poll() {
  poll_at_ = pcep::kNever;
  const Time now = stage_.now();
  const Time next = agent_->Poll(now);
  for (const auto& [link, connection] : links_) connection->AfterPoll();
  busy_polls_ = next <= now ? busy_polls_ + 1 : 0;
  if (busy_polls_ > 500) stage_.Violate("comes-to-rest", "Poll keeps asking to be called at once");
  // Inputs may come between two slices of work.
  PollAt(next <= now ? now + stage_.UpTo(std::chrono::microseconds(500)) : next);
}

v1::PeerInfo World::InfoOf(const std::string& pce) const {
  v1::ListPeersRequest request;
  request.set_name(pce);
  auto listed = agent_->ListPeers(request, stage_.now());
  return listed ? std::move(*listed->mutable_peers(0)) : v1::PeerInfo();
}

uint64_t World::RefreshesRead(const std::string& pce) const {
  return InfoOf(pce).counters().at("refreshes_received");
}

// An LSP is held back at the end of a session, so each new connection is a time to look.
void World::CheckHeldBack(const ModelPce& pce) {
  const v1::LspNames held = HeldBack(pce);
  for (const std::string& name : held.names()) {
    if (name == pce.choked_on()) continue;
    stage_.Violate("only-the-culprit-is-held", "{} is held back from {}, which can take it", name,
                   pce.name());
  }
}

ModelPce& World::PceNamed(const std::string& name) const {
  return **std::ranges::find(pces_, name, &ModelPce::name);
}

const PeerSettings& World::SettingsOf(const ModelPce& pce) const {
  return *std::ranges::find(settings_.peers, pce.name(), &PeerSettings::name);
}

bool World::Sees(const ModelPce& pce, const v1::Lsp& lsp) const {
  const Switches& switches = SettingsOf(pce).switches;
  if (!switches.report_rsvp_te && lsp.setup_type() == v1::SETUP_TYPE_RSVP_TE) return false;
  if (!switches.report_empty_paths && lsp.state().paths().empty()) return false;
  if (!switches.report_ipv6 && DestinationOf(lsp).contains(':')) return false;
  return pce.terms().stateful && pce.terms().For(WireType(lsp.setup_type())).allowed;
}

void World::ConnectRibAfter(Duration delay) {
  stage_.After(delay, [this, stream = ++rib_stream_] {
    if (stream != rib_stream_ || !agent_) return;
    rib_connected_ = true;
    to_rib_ = from_rib_ = stage_.now();
    rib_.Connect([this, stream](v1::RibMessage sent) {
      stage_.InOrder(from_rib_, [this, stream, message = std::move(sent)] {
        if (stream == rib_stream_) DeliverToAgent(message);
      });
    });
  });
}

void World::DeliverToAgent(const v1::RibMessage& message) {
  if (stage_.tracing()) TraceFromRib(stage_, message);
  rib_greeted_ = true;
  witness_.OnRibMessage(message);
  if (const auto accepted = agent_->OnRibMessage(message, stage_.now()); !accepted) {
    stage_.Violate("valid-input-accepted", "{}", accepted.error().reason);
  }
  Wake();
}

void World::BreakRibStream(Duration outage) {
  stage_.Trace("the RIB's stream ends");
  rib_.Disconnect();
  rib_connected_ = false;
  rib_full_until_ = {};
  if (std::exchange(rib_greeted_, false) && agent_) {
    agent_->OnRibClosed(stage_.now());
    Wake();
  }
  ConnectRibAfter(outage);
}

void World::StallRib(Duration outage) {
  Time& last = stage_.Percent(50) ? to_rib_ : from_rib_;
  last = std::max(last, stage_.now() + outage);
}

void World::FillRibStream(Duration outage) {
  stage_.Trace("the RIB's stream is full");
  rib_full_until_ = std::max(rib_full_until_, stage_.now() + outage);
  stage_.At(rib_full_until_, [this] { Wake(); });
}

World::Connection* World::ConnectionTo(const ModelPce& pce) const {
  for (const auto& [link, connection] : links_) {
    if (&connection->pce() == &pce) return connection;
  }
  return nullptr;
}

void World::CutConnection(const ModelPce& pce, size_t bytes) {
  if (Connection* connection = ConnectionTo(pce)) connection->CutAfter(bytes);
}

void World::Congest(const ModelPce& pce, Duration outage) {
  stage_.Trace("{} stops reading", pce.name());
  if (Connection* connection = ConnectionTo(pce)) connection->Congest(outage);
}

void World::RefuseConnections(const ModelPce& pce, Duration outage) {
  refusing_until_[pce.name()] = stage_.now() + outage;
}

void World::Connect(LinkId link, const PeerSettings& peer) {
  ModelPce& pce = PceNamed(peer.name);
  pce.SetTrust({peer.allow_shutdown, peer.empty_update});
  Connection& connection =
      *connections_.emplace_back(std::make_unique<Connection>(*this, link, pce));
  links_[link] = &connection;
  observers_.push_back(&connection.observer);
  // Some are cut in the handshake or the sync.
  if (!stage_.calm && stage_.Percent(12)) connection.CutAfter(stage_.Between(1, 900));
  connection.Dial();
}

void World::Send(LinkId link, std::span<const uint8_t> bytes) {
  const auto found = links_.find(link);
  if (found == links_.end()) return;
  Digest(bytes);
  found->second->FromAgent(bytes);
}

size_t World::Unsent(LinkId link) const {
  const auto found = links_.find(link);
  return found == links_.end() ? 0 : found->second->Unsent();
}

// The models never send enough for this to matter.
void World::PauseReading(LinkId /*link*/, bool /*paused*/) {}

void World::StartTls(LinkId /*link*/) { stage_.Violate("grammar", "TLS is not configured"); }

void World::Close(LinkId link) {
  const auto entry = links_.extract(link);
  if (!entry) return;
  std::erase(observers_, &entry.mapped()->observer);
  entry.mapped()->CloseByAgent();
}

void World::SendToRib(const v1::AgentMessage& message) {
  if (!rib_connected_) return;
  if (stage_.tracing()) TraceToRib(stage_, message);
  if (message.has_operations()) {
    for (const v1::Operation& each : message.operations().operations()) witness_.OnOperation(each);
    const std::string bytes = message.SerializeAsString();
    Digest({reinterpret_cast<const uint8_t*>(bytes.data()), bytes.size()});
  }
  stage_.InOrder(to_rib_, [this, stream = rib_stream_, message] {
    if (stream == rib_stream_) rib_.OnMessage(message);
  });
}

void World::Publish(v1::Event event) {
  stage_.Trace("    log: {} {} {}", event.pce(), event.lsp(), event.text());
}

void World::Digest(std::span<const uint8_t> bytes) {
  const std::string_view text(reinterpret_cast<const char*>(bytes.data()), bytes.size());
  digest_ =
      digest_ * 31 + std::hash<std::string_view>()(text) + stage_.now().time_since_epoch().count();
}

}  // namespace pcc::sim
