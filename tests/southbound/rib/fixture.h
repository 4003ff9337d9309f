// A RIB and its session, seen as the agent sees them: only through messages.
#pragma once

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <map>
#include <string>
#include <vector>

#include "southbound/rib/memory_dataplane.h"
#include "southbound/rib/session.h"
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
  bool forwards() const override { return true; }
  std::expected<void, std::string> Program(const PolicyKey& policy,
                                           const Forwarding& forwarding) override {
    std::string text = forwarding.drop ? "drop" : "";
    for (const auto& list : forwarding.lists) {
      if (list.sids[0] == Sid(refused)) return std::unexpected("no room");
      text += ToString(list.sids[0]);
    }
    for (const Sid& sid : forwarding.bindings) text += " bound to " + ToString(sid);
    auto& past = history[policy.color];
    if (past.empty() || past.back() != text) past.push_back(text);
    return {};
  }
  void Forget(const PolicyKey& policy) override { history[policy.color].emplace_back("gone"); }

  Label refused = 666;
  // By colour.
  std::map<uint32_t, std::vector<std::string>> history;
};

class RibTest : public ::testing::Test {
 protected:
  RibTest() { SetLogLevel(Level::kError); }

  void Load(const std::string& text) {
    auto plan = ParsePlan(text);
    ASSERT_TRUE(plan) << plan.error().ToString();
    ASSERT_TRUE(session_.Load(std::move(*plan)));
    if (!std::exchange(started_, true)) session_.Start();
    Drain();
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
  Rib rib_{dataplane_};
  Session session_{rib_, "test"};
  bool started_ = false;
  std::map<std::string, v1::Lsp> lsps_;
  std::vector<std::string> news_;
  std::vector<v1::Operation> asked_;
  v1::Result result_;
  int largest_batch_ = 0;
};

}  // namespace pcc::rib
