// A RIB with the zebra data plane, and a scripted zebra on the same loop.
#pragma once

#include <fmt/format.h>
#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <filesystem>
#include <functional>
#include <optional>
#include <string>

#include "southbound/rib/file/planner.h"
#include "southbound/rib/policy/rib.h"
#include "southbound/rib/zebra/zebra_dataplane.h"
#include "southbound/runtime/log.h"
#include "tests/southbound/rib/zebra/scripted_zebra.h"

namespace pcc::rib::zebra {

using ::testing::ElementsAre;
using ::testing::HasSubstr;
using ::testing::IsEmpty;

inline const std::string kGold = R"(
- name: gold
  color: 100
  endpoint: 192.0.2.3
  binding_sid: 24001
  candidate_paths:
  - {name: pce, preference: 300, dynamic: {}}
  - {name: main, preference: 200, segment_lists: [{segments: [16002, 16003]}]}
  - {name: spare, segment_lists: [{segments: [16004, 16003]}]}
)";
inline const std::string kMain = "16002 16003 via a";
inline const std::string kSpare = "16004 16003 via b";

// A policy named "pCOLOR", with the one path "pCOLOR/only".
inline std::string Simple(int color, const std::string& labels, const std::string& more = "") {
  return fmt::format(
      "\n- {{name: p{0}, color: {0}, endpoint: 192.0.2.3, candidate_paths: [{{name: only, "
      "segment_lists: [{{segments: [{1}]}}]}}], {2}}}",
      color, labels, more);
}

class ZebraTest : public ::testing::Test {
 protected:
  ZebraTest() {
    SetLogLevel(Level::kError);
    EXPECT_NE(mkdtemp(folder_.data()), nullptr);
  }
  ~ZebraTest() override { std::filesystem::remove_all(folder_); }

  void StartZebra(const Dialect& dialect = kDialects[0]) {
    zebra_.emplace(loop_.base(), dialect, folder_ + "/zserv.api");
    zebra_->Route(16002, "a");
    zebra_->Route(16004, "b");
  }
  void StopRib() {
    rib_.reset();
    dataplane_.reset();
    Settle();
  }

  // Starts the RIB if it is not running.
  std::expected<void, std::string> BeginLoad(const std::string& policies) {
    if (!rib_) rib_.emplace(dataplane_.emplace(loop_.base(), timers_));
    auto plan = ParsePlan(
        fmt::format("router: {{ipv4: 192.0.2.1, ipv6: '2001:db8::1'}}\ncapabilities: {}\n"
                    "zebra: {{socket: {}/zserv.api, state_file: {}/state, {}}}\npolicies: {}",
                    capabilities_, folder_, folder_, zebra_settings_, policies));
    if (!plan) return std::unexpected(plan.error().ToString());
    return rib_->Load(std::move(*plan));
  }
  void Load(const std::string& policies) {
    const auto begun = BeginLoad(policies);
    ASSERT_TRUE(begun) << begun.error();
    RunUntil([&] { return rib_->TakeFinishedLoad() != nullptr; });
    Settle();
  }

  // Turns the loop until both sides have acted on all that is under way, timers apart.
  void Settle() {
    for (int quiet = 0; quiet < 3;) {
      const bool busy = rib_ && rib_->Work();
      quiet = busy || (zebra_ && !zebra_->idle()) ? 0 : quiet + 1;
      loop_.Turn(loop_.Now());
    }
  }
  void RunUntil(const std::function<bool()>& condition) {
    const pcep::Time limit = loop_.Now() + std::chrono::seconds(60);
    for (Settle(); !condition(); Settle()) {
      ASSERT_LT(loop_.Now(), limit) << "the condition has not come true";
      loop_.Turn(loop_.Now() + std::chrono::milliseconds(10));
    }
  }
  void RunUntil(const std::string& name, v1::OperState oper) {
    RunUntil([&] { return Oper(name) == oper; });
  }

  // Applies a v1::Operation, given in YAML, and waits for its result.
  v1::Result Do(const std::string& operation) {
    v1::Operation parsed;
    EXPECT_TRUE(loader::LoadText(operation, parsed));
    EXPECT_TRUE(rib_->operations().Apply(parsed));
    std::optional<std::string> bytes;
    RunUntil([&] { return (bytes = rib_->operations().TakeResults()).has_value(); });
    v1::Results results;
    EXPECT_TRUE(bytes && results.ParseFromString(*bytes));
    return results.results().empty() ? v1::Result() : results.results(0);
  }
  v1::Result Update(const std::string& labels, const std::string& more = "") {
    return Do(fmt::format("{{name: gold/pce, update: {{paths: [{{segments: [{}]}}], {}}}}}", labels,
                          more));
  }

  v1::LspState State(const std::string& name) {
    std::string bytes;
    rib_->table().Find(name)->AppendState(bytes);
    v1::LspState state;
    state.ParseFromString(bytes);
    return state;
  }
  v1::OperState Oper(const std::string& name) { return State(name).oper(); }

  std::string folder_ = "/tmp/pcc-zebra-XXXXXX";
  std::string capabilities_ = "{sr_mpls: {msd: 16}, pce_initiated: true}";
  std::string zebra_settings_;
  // A loaded machine must not make a test's zebra look slow, nor a review hide a fault.
  Timers timers_{.handshake_patience = std::chrono::hours(1),
                 .handshake_limit = std::chrono::hours(1),
                 .late = std::chrono::milliseconds(1),
                 .review = std::chrono::hours(1)};
  runtime::Loop loop_;
  std::optional<ScriptedZebra> zebra_;
  std::optional<ZebraDataplane> dataplane_;
  std::optional<Rib> rib_;
};

inline constexpr auto kActive = v1::OPER_STATE_ACTIVE;
inline constexpr auto kStandby = v1::OPER_STATE_UP;
inline constexpr auto kGoingUp = v1::OPER_STATE_GOING_UP;
inline constexpr auto kDown = v1::OPER_STATE_DOWN;

}  // namespace pcc::rib::zebra
