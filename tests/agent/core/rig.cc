#include "tests/agent/core/rig.h"

#include <fmt/format.h>
#include <google/protobuf/text_format.h>

#include <algorithm>
#include <utility>

#include "pcep/grammar/grammar.h"
#include "pcep/wire/codec.h"
#include "tests/agent/core/transcript.h"

namespace pcc::test {
namespace {

Settings SettingsFor(std::string config, const std::vector<std::string>& pces) {
  for (size_t i = 1; i <= pces.size(); ++i) {
    config += fmt::format(" pces {{name: 'pce{0}' address: '192.0.2.10{0}' precedence: {0}0 {1}}}",
                          i, pces[i - 1]);
  }
  return ResolveSettings(Proto<v1::Config>(config)).value();
}

v1::LspState StateAfter(const v1::Update& update, const v1::Lsp& configured) {
  v1::LspState state;
  state.set_oper(update.paths().empty() || update.admin_down() ? v1::OPER_STATE_DOWN
                                                               : v1::OPER_STATE_ACTIVE);
  *state.mutable_paths() = update.paths();
  *state.mutable_binding_sids() = configured.state().binding_sids();
  for (v1::BindingSid binding : update.binding_sids()) {
    if (binding.value_case() == v1::BindingSid::VALUE_NOT_SET) binding.set_label(15999);
    *state.add_binding_sids() = binding;
  }
  return state;
}

}  // namespace

void ParseText(const std::string& text, google::protobuf::Message& message) {
  EXPECT_TRUE(google::protobuf::TextFormat::MergeFromString(text, &message)) << text;
}

std::string All(std::initializer_list<std::string> transcripts) {
  std::string all;
  for (const std::string& each : transcripts)
    all += (all.empty() || each.empty() ? "" : " | ") + each;
  return all;
}

int Occurrences(const std::string& text, const std::string& part) {
  int count = 0;
  for (size_t at = text.find(part); at != std::string::npos; at = text.find(part, at + 1)) ++count;
  return count;
}

std::string Route(const std::vector<uint32_t>& labels, const std::string& more) {
  std::string text = " state {oper: OPER_STATE_ACTIVE paths {" + more;
  for (const uint32_t label : labels) text += fmt::format(" segments {{label: {}}}", label);
  return text + "}} ";
}

std::string Explicit(const std::string& name, const std::string& more) {
  const std::string route = more.contains("segments") ? "" : Route({16001});
  return Dynamic(name, "dynamic: false " + route + more);
}

std::string Delegated(const std::string& name, const std::string& more) {
  return Explicit(name, "delegate: true " + more);
}

std::string Dynamic(const std::string& name, const std::string& more) {
  return fmt::format(
      "name: '{}' setup_type: SETUP_TYPE_SR_MPLS endpoint: '192.0.2.3' dynamic: true {}", name,
      more);
}

Rig::Rig(const Scene& scene)
    : scene_(scene), settings_(SettingsFor(scene.config, scene.pces)), pces_(9, {scene.open}) {
  ForgetRib();
  start_ = RestartAgent();
}

void Rig::StartAgent() {
  for (Pce& each : pces_) each.link = 0;
  operations_.clear();
  agent_ = std::make_unique<Agent>(settings_, static_cast<Host&>(*this), 1, now_);
}

std::string Rig::RestartAgent() {
  StartAgent();
  return OpenRib();
}

std::vector<std::string> Rig::Reload(const std::string& config,
                                     const std::vector<std::string>& pces) {
  settings_ = SettingsFor(config, pces);
  return agent_->Reconfigure(settings_, now_);
}

Time Rig::Settle() {
  for (int turn = 0; turn < 100'000; ++turn) {
    const Time wake = agent_->Poll(now_);
    const bool dialled = AnswerDials();
    const bool answered = !rib_.slow && AnswerOperations();
    if (dialled || answered || wake <= now_) continue;
    const size_t length = transcript_.size();
    agent_->Poll(now_);
    EXPECT_EQ(transcript_.substr(length), "") << "the agent did not ask to be polled for this";
    return wake;
  }
  ADD_FAILURE() << "the agent never comes to rest";
  return kNever;
}

std::string Rig::Wait(Duration duration) {
  const Time end = now_ + duration;
  for (Time wake = Settle(); wake <= end; wake = Settle()) now_ = wake;
  now_ = end;
  return std::exchange(transcript_, "");
}

void Rig::Note(int number, const std::string& line) {
  if (!transcript_.empty()) transcript_ += " | ";
  transcript_ += number > 1 ? fmt::format("pce{} {}", number, line) : line;
}

int Rig::NumberOf(LinkId link) const {
  const auto found = std::ranges::find(pces_, link, &Pce::link);
  return found == pces_.end() || link == 0 ? 0 : static_cast<int>(found - pces_.begin()) + 1;
}

void Rig::Connect(LinkId link, const PeerSettings& peer) {
  dials_.emplace_back(peer.name.back() - '0', link);
}

bool Rig::AnswerDials() {
  const auto dials = std::exchange(dials_, {});
  for (const auto& [number, link] : dials) {
    if (!pce(number).reachable) {
      agent_->OnDisconnected(link, "connection refused", now_);
      continue;
    }
    pce(number).link = link;
    agent_->OnConnected(link, Ip("192.0.2.1"), now_);
    agent_->Poll(now_);
    if (pce(number).silent) continue;
    Deliver({pcep::MessageType::kOpen, {pce(number).open}}, number);
    Deliver({pcep::MessageType::kKeepalive}, number);
  }
  return !dials.empty();
}

void Rig::Deliver(const pcep::Message& message, int number) {
  agent_->OnBytes(pce(number).link, pcep::Encode(message).value(), now_);
}

std::string Rig::Send(const pcep::Message& message, int number) {
  Deliver(message, number);
  return Wait();
}

std::string Rig::Lose(int number) {
  pce(number).reachable = false;
  agent_->OnDisconnected(std::exchange(pce(number).link, 0), "connection reset", now_);
  return Wait();
}

std::string Rig::Return(int number) {
  pce(number).reachable = true;
  std::string heard;
  for (int step = 0; step < 1000 && pce(number).link == 0; ++step) {
    transcript_ = heard;
    heard = Wait(50ms);
  }
  return heard;
}

void Rig::Send(LinkId link, std::span<const uint8_t> bytes) {
  const int number = NumberOf(link);
  while (number != 0 && !bytes.empty()) {
    const size_t length = pcep::FrameLength(bytes).value();
    ASSERT_NE(length, 0U) << "a message was sent in pieces";
    const pcep::Message& message =
        pce(number).received.emplace_back(pcep::Decode(bytes.first(length)).value());
    bytes = bytes.subspan(length);
    // The one departure that a switch asks for.
    const bool srp_last = message.type == pcep::MessageType::kPcErr &&
                          !settings_.peers.at(number - 1).switches.srp_first_in_errors;
    for (const pcep::Unit& unit : pcep::Split(
             message, srp_last ? pcep::GrammarMode::kTolerant : pcep::GrammarMode::kStrict)) {
      EXPECT_FALSE(unit.verdict.refused()) << unit.verdict.ToString();
      EXPECT_EQ(unit.fault(), nullptr);
      if (message.type != pcep::MessageType::kKeepalive) {
        Note(number, Describe(message.type, unit.objects));
      }
    }
  }
}

size_t Rig::Unsent(LinkId link) const {
  const int number = NumberOf(link);
  return number == 0 ? 0 : pces_[number - 1].unsent;
}

void Rig::PauseReading(LinkId link, bool paused) { pce(NumberOf(link)).paused = paused; }

void Rig::SetWholeMessages(LinkId link, bool whole, size_t /*read_size*/) {
  pce(NumberOf(link)).whole_messages = whole;
}

void Rig::StartTls(LinkId /*link*/) { ADD_FAILURE() << "no scene has TLS"; }

void Rig::Close(LinkId link) {
  if (const int number = NumberOf(link)) pce(number).link = 0;
}

const pcep::Message& Rig::Last(pcep::MessageType type, int number) {
  const std::vector<pcep::Message>& received = pce(number).received;
  const auto found =
      std::ranges::find(received.rbegin(), received.rend(), type, &pcep::Message::type);
  return received.at(received.rend() - found - 1);
}

void Rig::SendToRib(const v1::AgentMessage& message) {
  if (message.has_ack()) rib_.last_ack = message.ack();
  for (const v1::Operation& operation : message.operations().operations()) {
    Note(0, Describe(operation));
    operations_.push_back(rib_.last_operation = operation);
  }
  for (const v1::LspStatus& status : message.statuses().statuses()) {
    rib_.statuses[status.name()] = status;
    const auto lsp = rib_.lsps.find(status.name());
    if (lsp == rib_.lsps.end() || lsp->second.checkpoint().empty()) continue;
    if (!status.checkpoint().empty()) lsp->second.set_checkpoint(status.checkpoint());
  }
}

bool Rig::AnswerOperations() {
  if (operations_.empty()) return false;
  v1::RibMessage message;
  for (const v1::Operation& operation : std::exchange(operations_, {})) {
    v1::Result& result = *message.mutable_results()->add_results();
    result.set_id(operation.id());
    if (rib_.refusal) {
      *result.mutable_refusal() = *rib_.refusal;
    } else if (operation.has_remove()) {
      rib_.lsps.erase(operation.name());
    } else if (!operation.has_create() && !rib_.lsps.contains(operation.name())) {
      result.mutable_refusal()->set_code(v1::REFUSAL_CODE_NOT_FOUND);
    } else {
      v1::Lsp& lsp = rib_.lsps[operation.name()];
      if (operation.has_create()) lsp = operation.create().lsp();
      const v1::Update& update =
          operation.has_create() ? operation.create().route() : operation.update();
      const v1::Lsp& configured = configured_[operation.name()];
      *lsp.mutable_state() =
          operation.has_revert() ? configured.state() : StateAfter(update, configured);
      if (rib_.dead_label != 0 && update.paths(0).segments(0).label() == rib_.dead_label) {
        lsp.mutable_state()->set_oper(v1::OPER_STATE_DOWN);
      }
      lsp.set_checkpoint(update.checkpoint());
      *result.mutable_state() = lsp.state();
    }
  }
  EXPECT_TRUE(Tell(message));
  return true;
}

std::string Rig::Answer() {
  rib_.slow = false;
  return Wait();
}

Outcome<void> Rig::Tell(const v1::RibMessage& message) {
  return agent_->OnRibMessage(message, now_);
}

std::string Rig::Put(const std::string& lsp) {
  v1::RibMessage message;
  v1::Lsp& put = *message.mutable_changes()->add_changes()->mutable_put();
  ParseText(lsp, put);

  v1::Lsp& held = rib_.lsps[put.name()];
  if (!put.has_state()) *put.mutable_state() = held.state();
  if (put.dynamic()) {
    put.set_checkpoint(held.checkpoint());
  } else {
    configured_[put.name()] = put;
  }
  held = put;
  EXPECT_TRUE(Tell(message));
  return Wait();
}

std::string Rig::Delete(const std::string& name) {
  rib_.lsps.erase(name);
  EXPECT_TRUE(Tell(Proto<v1::RibMessage>("changes {changes {delete: '" + name + "'}}")));
  return Wait();
}

std::string Rig::Offer(const std::string& capabilities) {
  scene_.capabilities = capabilities;
  EXPECT_TRUE(Tell(Proto<v1::RibMessage>("capabilities {" + capabilities + "}")));
  return Wait();
}

std::string Rig::CloseRib() {
  operations_.clear();
  agent_->OnRibClosed(now_);
  return Wait();
}

std::string Rig::OpenRib(bool end_snapshot) {
  EXPECT_TRUE(Tell(Proto<v1::RibMessage>(
      "hello {client_name: 'rib' router {ipv4: '192.0.2.1' ipv6: '2001:db8::1'} capabilities {" +
      scene_.capabilities + "}}")));
  for (const auto& [name, lsp] : rib_.lsps) {
    v1::RibMessage message;
    *message.mutable_changes()->add_changes()->mutable_put() = lsp;
    EXPECT_TRUE(Tell(message));
  }
  if (end_snapshot) {
    EXPECT_TRUE(Tell(Proto<v1::RibMessage>("snapshot_end {}")));
  }
  return Wait();
}

void Rig::ForgetRib() {
  rib_.lsps.clear();
  for (const std::string& text : scene_.lsps) {
    const auto lsp = Proto<v1::Lsp>(text);
    rib_.lsps[lsp.name()] = configured_[lsp.name()] = lsp;
  }
}

v1::LspInfo Rig::Info(const std::string& name) {
  v1::GetLspRequest request;
  request.set_name(name);
  return agent_->GetLsp(request).value();
}

v1::PeerInfo Rig::Peer(int number) {
  v1::ListPeersRequest request;
  request.set_name(fmt::format("pce{}", number));
  return agent_->ListPeers(request, now_).value().peers(0);
}

uint64_t Rig::Counter(const std::string& name) { return agent_->GetStatus().counters().at(name); }

int Rig::Events(const std::string& text) const {
  return static_cast<int>(std::ranges::count_if(
      events_, [&](const std::string& event) { return event.contains(text); }));
}

}  // namespace pcc::test
