// The agent between scripted PCEs and an obedient RIB, on a clock that only the test moves.
//
// Every action returns a transcript of all that the agent then sent, in order, so one comparison
// says both what happened and that nothing else did:
//
//   "rib update a [16005] | report a srp=7 D active [16005] | pce2 report a active [16005]"
//
// Whatever the test, it fails if the agent sends what the strict grammar refuses, or leaves work
// undone without asking to be polled.
#pragma once

#include <gtest/gtest.h>

#include <chrono>
#include <map>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "agent/core/agent.h"
#include "agent/translate/config.h"
#include "tests/agent/core/messages.h"

namespace pcc::test {

using std::chrono_literals::operator""ms;
using std::chrono_literals::operator""s;
using std::chrono_literals::operator""h;

void ParseText(const std::string& text, google::protobuf::Message& message);

template <typename T>
T Proto(const std::string& text) {
  T message;
  ParseText(text, message);
  return message;
}

// Protobuf text. A later field of an LSP overrides an earlier one.
inline const std::string kOtherCapabilities = " rsvp_te: true max_paths: 4 pce_initiated: true ";
inline const std::string kCapabilities =
    "sr_mpls {msd: 4} srv6 {max_h_encaps: 2}" + kOtherCapabilities;
inline const std::string kCandidate = " color: 100 candidate_path {preference: 200} ";
std::string Route(const std::vector<uint32_t>& labels, const std::string& more = "");
// SR-MPLS to 192.0.2.3. The first two are active on [16001].
std::string Explicit(const std::string& name, const std::string& more = "");
std::string Delegated(const std::string& name, const std::string& more = "");
std::string Dynamic(const std::string& name, const std::string& more = "");

struct Scene {
  // They get the PLSP-IDs 1, 2 and so on, in the order of their names.
  std::vector<std::string> lsps;
  std::string config;
  // More fields for "pce1", "pce2" and so on, in order of preference.
  std::vector<std::string> pces = {""};
  std::string capabilities = kCapabilities;
  pcep::Open open = PceOpen();
};

class Rig final : private Host {
 public:
  struct Pce {
    pcep::Open open;
    bool reachable = true;
    // It accepts the connection, and leaves its Open to the test.
    bool silent = false;
    size_t unsent = 0;
    bool paused = false;
    bool whole_messages = false;
    LinkId link = 0;
    // Everything that it has been sent.
    std::vector<pcep::Message> received;
  };

  struct Rib {
    std::map<std::string, v1::Lsp> lsps;
    std::map<std::string, v1::LspStatus> statuses;
    v1::Operation last_operation;
    v1::Ack last_ack;
    // Refuses every operation.
    std::optional<v1::Refusal> refusal;
    // A route that starts with this label is installed, but is down.
    uint32_t dead_label = 0;
    // Operations wait until Answer.
    bool slow = false;
    bool has_room = true;
  };

  // Runs until the sessions are up and the agent is idle.
  explicit Rig(const Scene& scene);
  const std::string& start() const { return start_; }

  // PCEs are numbered from 1.
  Pce& pce(int number = 1) { return pces_.at(number - 1); }
  std::string Send(const pcep::Message& message, int number = 1);
  // The connection breaks, and the PCE is away until Return.
  std::string Lose(int number = 1);
  std::string Return(int number = 1);
  const pcep::Message& Last(pcep::MessageType type, int number = 1);

  Rib& rib() { return rib_; }
  // A dynamic LSP keeps its checkpoint, and its state unless one is given.
  std::string Put(const std::string& lsp);
  std::string Delete(const std::string& name);
  std::string Offer(const std::string& capabilities);
  std::string Answer();
  std::string CloseRib();
  // A new stream, with a snapshot of rib().lsps.
  std::string OpenRib(bool end_snapshot = true);
  // Makes the RIB what it is after a restart with the scene's file.
  void ForgetRib();
  Outcome<void> Tell(const v1::RibMessage& message);

  Agent& agent() { return *agent_; }
  Time now() const { return now_; }
  std::string Wait(Duration duration = 0s);
  // A new agent in place of the old one, without and with a stream from the RIB.
  void StartAgent();
  std::string RestartAgent();
  std::vector<std::string> Reload(const std::string& config, const std::vector<std::string>& pces);

  v1::LspInfo Info(const std::string& name);
  v1::PeerInfo Peer(int number = 1);
  uint64_t Counter(const std::string& name);
  // How many events had this in their text.
  int Events(const std::string& text) const;

 private:
  void Connect(LinkId link, const PeerSettings& peer) override;
  void Send(LinkId link, std::span<const uint8_t> bytes) override;
  size_t Unsent(LinkId link) const override;
  void PauseReading(LinkId link, bool paused) override;
  void SetWholeMessages(LinkId link, bool whole, size_t read_size) override;
  void StartTls(LinkId link) override;
  void Close(LinkId link) override;
  void SendToRib(const v1::AgentMessage& message) override;
  bool RibHasRoom() const override { return rib_.has_room; }
  bool WantsEvent(v1::LogLevel /*level*/) const override { return true; }
  void Publish(v1::Event event) override { events_.push_back(event.text()); }

  int NumberOf(LinkId link) const;
  void Note(int number, const std::string& line);
  void Deliver(const pcep::Message& message, int number);
  bool AnswerDials();
  bool AnswerOperations();
  Time Settle();

  Scene scene_;
  Settings settings_;
  Time now_ = Time(1000h);
  std::vector<Pce> pces_;
  std::vector<std::pair<int, LinkId>> dials_;
  Rib rib_;
  std::map<std::string, v1::Lsp> configured_;
  std::vector<v1::Operation> operations_;
  std::string transcript_;
  std::string start_;
  std::vector<std::string> events_;
  std::unique_ptr<Agent> agent_;
};

// Joins the transcripts of several actions. Unlike with "+", they happen in the order written.
std::string All(std::initializer_list<std::string> transcripts);

// How often `part` occurs in `text`.
int Occurrences(const std::string& text, const std::string& part);

}  // namespace pcc::test
