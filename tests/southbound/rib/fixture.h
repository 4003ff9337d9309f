// A RIB and its session, seen as the agent sees them: only through messages.
#pragma once

#include <fmt/format.h>
#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <map>
#include <set>
#include <string>
#include <vector>

#include "southbound/rib/file/planner.h"
#include "southbound/rib/memory/memory_dataplane.h"
#include "southbound/rib/policy/session.h"
#include "southbound/runtime/log.h"

namespace pcc::rib {

using ::testing::ElementsAre;
using ::testing::HasSubstr;
using ::testing::IsEmpty;

inline const std::string kRouter = "router: {ipv4: 192.0.2.1}\n";
inline const std::string kHeader = kRouter +
                                   "capabilities: {sr_mpls: {msd: 3}, srv6: {max_h_encaps: 2}, "
                                   "rsvp_te: true, max_paths: 2, pce_initiated: true}\n";
inline const std::string kGold = R"(policies:
- name: gold
  color: 100
  endpoint: 192.0.2.3
  candidate_paths:
  - {name: dynamic, preference: 200, dynamic: {}}
  - {name: fallback, segment_lists: [{segments: [16002, 16003]}]}
)";

// Records what is installed, and refuses a list that starts with `refused`.
class RecordingDataplane : public MemoryDataplane {
 public:
  using Dataplane::TellBinding;
  using Dataplane::TellCapabilities;
  using Dataplane::TellChanged;

  // Like the kernel, a lagging data plane answers in Work(); a silent one waits for Answer().
  enum class Pace { kAtOnce, kLagging, kSilent };

  bool forwards() const override { return true; }
  void Narrow(v1::Capabilities& capabilities) override {
    if (!has_mpls) capabilities.clear_sr_mpls();
  }
  bool CanBind(const Sid& sid) const override {
    ++binding_questions;
    return !foreign.contains(sid);
  }

  Standing Program(PolicyRef policy, const Forwarding& forwarding) override {
    std::string text = forwarding.drop ? "drop" : "";
    Standing outcome;
    for (const auto& list : forwarding.lists) {
      if (list.sids[0] == Sid(refused)) outcome = {Standing::kRefused, "no room"};
      text += ToString(list.sids[0]);
    }
    for (const Sid& sid : forwarding.bindings) text += " bound to " + ToString(sid);
    ids[policy.key.color] = policy.id;
    Programmed& programmed = policies_[policy.id];
    if (programmed.text == text && !programmed.standing.failed()) return programmed.standing;
    auto& past = history[policy.key.color];
    if (!outcome.failed() && (past.empty() || past.back() != text)) past.push_back(text);
    const bool waits = pace != Pace::kAtOnce && !forwarding.lists.empty();
    programmed = {text, waits ? Standing{Standing::kPending} : outcome, outcome};
    return programmed.standing;
  }
  Standing StandingOf(PolicyId policy) const override { return policies_.at(policy).standing; }
  void Forget(PolicyRef policy) override {
    history[policy.key.color].emplace_back("gone");
    policies_.erase(policy.id);
  }

  bool Work() override {
    for (auto& [id, programmed] : policies_) {
      if (pace != Pace::kLagging || programmed.standing.kind != Standing::kPending) continue;
      programmed.standing = programmed.outcome;
      TellAnswered(id);
    }
    return false;
  }
  void Answer(uint32_t color, Standing standing = {}) {
    policies_.at(ids.at(color)).standing = std::move(standing);
    TellAnswered(ids.at(color));
  }

  Pace pace = Pace::kAtOnce;
  Label refused = 666;
  bool has_mpls = true;
  std::set<Sid> foreign;
  mutable size_t binding_questions = 0;
  // By colour.
  std::map<uint32_t, std::vector<std::string>> history;
  std::map<uint32_t, PolicyId> ids;

 private:
  struct Programmed {
    std::optional<std::string> text;
    Standing standing;
    Standing outcome;
  };
  std::map<PolicyId, Programmed> policies_;
};

inline std::string With(std::string text, const std::string& from, const std::string& to) {
  return text.replace(text.find(from), from.size(), to);
}

class RibTest : public ::testing::Test {
 protected:
  explicit RibTest(Prober* prober = nullptr) : rib_(dataplane_, prober) {
    SetLogLevel(Level::kError);
  }

  void BeginLoad(const std::string& text) {
    auto plan = ParsePlan(text);
    ASSERT_TRUE(plan) << plan.error().ToString();
    ASSERT_TRUE(rib_.Load(std::move(*plan)));
  }
  void Load(const std::string& text) {
    BeginLoad(text);
    Work();
    ASSERT_TRUE(rib_.TakeFinishedLoad());
    if (!std::exchange(started_, true)) session_.Start();
    Drain();
  }
  void Work() {
    while (session_.Work()) {
    }
  }

  // `message` is an AgentMessage in YAML.
  void Send(const std::string& message) {
    v1::AgentMessage parsed;
    const auto loaded = loader::LoadText(message, parsed);
    ASSERT_TRUE(loaded) << loaded.error().ToString();
    for (const auto& operation : parsed.operations().operations()) asked_.push_back(operation);
    ASSERT_TRUE(session_.Receive(parsed.SerializeAsString()));
  }

  v1::Result Do(const std::string& name, const std::string& action) {
    result_.Clear();
    Send(fmt::format("operations: {{operations: [{{id: {}, name: {}, {}}}]}}", asked_.size(), name,
                     action));
    Drain();
    return result_;
  }
  v1::Result Update(const std::string& name, const std::string& segments,
                    const std::string& more = "") {
    return Do(name, "update: {paths: [{segments: [" + segments + "]}], " + more + "}");
  }
  v1::Result Create(const std::string& name, int color, const std::string& candidate,
                    const std::string& route) {
    return Do(name, fmt::format("create: {{lsp: {{setup_type: sr_mpls, endpoint: 192.0.2.3, color: "
                                "{}, candidate_path: {{{}}}}}, route: {{{}}}}}",
                                color, candidate, route));
  }

  // Applies all that the session has to say to `lsps_`, and lists it in `news_`.
  void Drain() {
    Work();
    Listen();
  }
  void Listen() {
    news_.clear();
    while (const auto bytes = session_.Next()) {
      v1::RibMessage message;
      ASSERT_TRUE(message.ParseFromString(*bytes));
      largest_batch_ = std::max(largest_batch_, message.changes().changes_size());
      if (message.has_hello()) news_.emplace_back("hello");
      if (message.has_capabilities()) news_.emplace_back("capabilities");
      if (message.has_router()) news_.emplace_back("router");
      if (message.has_snapshot_end()) news_.emplace_back("end");
      for (const v1::Change& change : message.changes().changes()) {
        news_.push_back(change.has_put() ? change.put().name() : "-" + change.delete_());
        if (change.has_put()) lsps_[change.put().name()] = change.put();
        lsps_.erase(change.delete_());
      }
      for (const v1::Result& result : message.results().results()) {
        result_ = result;
        const v1::Operation& operation = asked_.at(result.id());
        if (result.has_state()) {
          *lsps_[operation.name()].mutable_state() = result.state();
        } else if (!result.has_refusal()) {
          lsps_.erase(operation.name());
        }
      }
    }
  }

  const v1::LspState& State(const std::string& name) { return lsps_.at(name).state(); }
  v1::OperState Oper(const std::string& name) { return State(name).oper(); }

  RecordingDataplane dataplane_;
  Rib rib_;
  Session session_{rib_, "test"};
  bool started_ = false;
  std::map<std::string, v1::Lsp> lsps_;
  std::vector<std::string> news_;
  std::vector<v1::Operation> asked_;
  v1::Result result_;
  int largest_batch_ = 0;
};

}  // namespace pcc::rib
