// A RIB with a BMP feed and a clock, seen through the data plane and the agent's messages.
#pragma once

#include "southbound/rib/bgp/bgp.h"
#include "southbound/rib/bgp/feed.h"
#include "tests/southbound/rib/bgp/messages.h"
#include "tests/southbound/rib/fixture.h"

namespace pcc::rib {

using bmp::kA;
using bmp::kB;
using bmp::kLocRib;
using std::chrono::milliseconds;
using std::chrono::seconds;

inline const std::string kPrefix = "198.51.100.0/24";
inline const std::string kOther = "203.0.113.0/24";
inline const std::string kListen = "bgp: {bmp_listen: '127.0.0.1:11019'}\n";
inline const std::string kTo100 = "color 100 to 192.0.2.3";
inline const std::string kTo200 = "color 200 to 192.0.2.3";

inline std::string PolicyTo(int color, const std::string& endpoint, const std::string& more = "") {
  return fmt::format(
      "- {{name: '{0}-{1}', color: {0}, endpoint: '{1}', {2} candidate_paths: [{{name: a, "
      "segment_lists: [{{segments: [16{0}]}}]}}]}}\n",
      color, endpoint, more);
}

inline const std::string kTwoPolicies =
    kHeader + kListen + "policies:\n" + PolicyTo(100, "192.0.2.3") + PolicyTo(200, "192.0.2.3");

class SteeringDataplane : public RecordingDataplane {
 public:
  Standing Program(PolicyRef policy, const Forwarding& forwarding) override {
    names_[policy.id] = policy.key.ToString();
    return RecordingDataplane::Program(policy, forwarding);
  }
  void Steer(const Prefix& prefix, std::optional<PolicyId> policy) override {
    std::vector<std::string>& past = steered[prefix.ToString()];
    const std::string now = policy ? names_.at(*policy) : "";
    if (past.empty() || past.back() != now) past.push_back(now);
  }
  void AwaitPolicy(const Prefix& prefix) override { awaiting.push_back(prefix.ToString()); }
  void EndSteeringHold() override { holding = false; }

  // By prefix, each policy that it has followed; empty for the ordinary route.
  std::map<std::string, std::vector<std::string>> steered;
  std::vector<std::string> awaiting;
  bool holding = true;

 private:
  std::map<PolicyId, std::string> names_;
};

class BgpTest : public ::testing::Test {
 protected:
  BgpTest() { SetLogLevel(Level::kError); }

  void Load(const std::string& text) {
    auto plan = ParsePlan(text);
    ASSERT_TRUE(plan) << plan.error().ToString();
    ASSERT_TRUE(rib_.Load(std::move(*plan)));
    bgp_.Configure(now_);
    Work();
    ASSERT_TRUE(rib_.TakeFinishedLoad());
    if (!feed_) Connect();
  }
  // As the daemon does, it works only when there is more to do or the deadline has come.
  void Work() {
    for (bool more = true; more || bgp_.deadline() <= now_;) {
      more = bgp_.Work(now_);
      more |= session_.Work();
    }
  }
  void Pass(pcep::Duration time) {
    for (const pcep::Time end = now_ + time; now_ < end;) {
      now_ = std::min(end, bgp_.deadline());
      if (bgp_.deadline() <= now_) Work();
    }
  }

  void Connect(const bgp::Refresh& refresh = {}) {
    feed_.emplace(++feeds_, *Address::Parse("127.0.0.1"), bgp_.routes(), refresh);
  }
  void Reconnect(bgp::Ending ending = bgp::Ending::kStopped) {
    feed_->End(ending, now_);
    Connect();
  }
  // Returns the error, if there is one.
  std::string Offer(const std::string& bytes) {
    auto received =
        feed_->Receive({reinterpret_cast<const uint8_t*>(bytes.data()), bytes.size()}, now_);
    for (slices_ = 1; received && feed_->busy(); ++slices_) received = feed_->Receive({}, now_);
    bgp_.SetWhole(feed_->whole(), now_);
    Work();
    return received ? "" : received.error();
  }
  void Feed(const std::string& bytes) { EXPECT_EQ(Offer(bytes), ""); }

  // `message` is an AgentMessage in YAML.
  void Tell(const std::string& message) {
    v1::AgentMessage parsed;
    const auto loaded = loader::LoadText(message, parsed);
    ASSERT_TRUE(loaded) << loaded.error().ToString();
    ASSERT_TRUE(session_.Receive(parsed.SerializeAsString()));
    Work();
  }
  void Operate(const std::string& name, const std::string& action) {
    Tell(fmt::format("operations: {{operations: [{{name: '{}', {}}}]}}", name, action));
  }

  std::string PolicyOf(const std::string& prefix = kPrefix) {
    const std::vector<std::string>& past = dataplane_.steered[prefix];
    return past.empty() ? "" : past.back();
  }
  v1::ForwardingState Shown(const std::string& name) {
    Pass(seconds(1));
    std::string bytes;
    if (const Entry* entry = rib_.table().Find(name)) entry->AppendState(bytes);
    v1::LspState state;
    EXPECT_TRUE(state.ParseFromString(bytes));
    return state.forwarding();
  }

  SteeringDataplane dataplane_;
  Rib rib_{dataplane_};
  Session session_{rib_, "test"};
  bgp::Bgp bgp_{rib_, dataplane_};
  std::optional<bgp::Feed> feed_;
  bgp::FeedId feeds_ = 0;
  // How many the last Offer() took.
  int slices_ = 0;
  pcep::Time now_ = pcep::Time() + seconds(1);
};

}  // namespace pcc::rib
