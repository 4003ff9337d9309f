// Random changes that overtake one another. Afterwards zebra must forward by each policy's best
// path, over the present next hops, and the RIB must say so.
#include <random>

#include "tests/southbound/rib/zebra/fixture.h"

namespace pcc::rib::zebra {
namespace {

class ChurnTest : public ZebraTest, public ::testing::WithParamInterface<int> {
 protected:
  // The scripted zebra reports by colour, so these come before and after the probes.
  static constexpr uint32_t kColors[] = {1, 2, 3, 20001, 20002, 20003};

  struct Wish {
    Label first[2];
    Label binding;
  };

  uint32_t Below(uint32_t limit) { return random_() % limit; }
  Label AnyLabel() { return 16001 + Below(3); }

  void Reload() {
    std::vector<Label> bindings = {701, 702, 703, 704, 705, 706, 707};
    std::ranges::rotate(bindings, bindings.begin() + (trades_labels_ ? Below(2) : 0));
    wishes_.clear();
    std::string text;
    for (const uint32_t color : kColors) {
      const Wish wish{{AnyLabel(), AnyLabel()}, bindings.back()};
      bindings.pop_back();
      if (color != kColors[0] && Below(4) == 0) continue;
      wishes_[color] = wish;
      text += fmt::format(
          "\n- {{name: p{0}, color: {0}, endpoint: 192.0.2.3, binding_sid: {1}, candidate_paths: ["
          "{{name: 0, preference: 200, segment_lists: [{{segments: [{2}, 100]}}]}}, "
          "{{name: 1, segment_lists: [{{segments: [{3}, 101]}}]}}]}}",
          color, wish.binding, wish.first[0], wish.first[1]);
    }
    ASSERT_TRUE(BeginLoad(text));
    while (!rib_->TakeFinishedLoad()) Turn();
  }

  void Turn() {
    rib_->Work();
    loop_.Turn(loop_.Now());
  }

  void Disturb() {
    const uint32_t choice = Below(40);
    if (choice < 30) {
      const Label label = AnyLabel();
      hops_[label] = choice < 12 ? "" : std::string(1, 'a' + Below(3));
      zebra_->Route(label, hops_[label]);
    } else if (choice < 36) {
      Reload();
    } else if (choice < 39) {
      zebra_->MoveEndpoints();
    } else if (disconnects_) {
      zebra_->Disconnect();
    }
    zebra_->paused = Below(4) == 0;
    for (uint32_t turns = Below(12); turns > 0; --turns) Turn();
  }

  // Empty if all is as it should be.
  std::string Faults() {
    std::string faults;
    std::set<uint32_t> installed;
    for (const uint32_t color : kColors) {
      std::string way;
      const auto wish = wishes_.find(color);
      for (int path = 0; path < 2 && wish != wishes_.end(); ++path) {
        const Label first = wish->second.first[path];
        const auto oper = hops_[first].empty() ? kDown : way.empty() ? kActive : kStandby;
        if (oper == kActive) way = fmt::format("{} {} via {}", first, 100 + path, hops_[first]);
        const std::string name = fmt::format("p{}/{}", color, path);
        if (Oper(name) != oper) faults += name + ": " + State(name).ShortDebugString() + "\n";
      }
      if (zebra_->Steering(color) != way) faults += fmt::format("{} is not '{}'\n", color, way);
      if (way.empty()) continue;
      installed.insert(wish->second.binding);
      if (zebra_->Binding(wish->second.binding) != way)
        faults += fmt::format("{}'s label\n", color);
    }
    for (Label label = 701; label <= 707; ++label) {
      if (!installed.contains(label) && !zebra_->Binding(label).empty())
        faults += "a stray label\n";
    }
    return zebra_->policies() == installed.size() ? faults : faults + "a stray policy\n";
  }

  // Not both with a zebra that keeps a client's policies: it does not say which requests were lost
  // with the connection, and so which policy has which label.
  const bool keeps_ = GetParam() % 2 == 0;
  const bool trades_labels_ = !keeps_ || GetParam() % 3 == 0;
  const bool disconnects_ = !keeps_ || !trades_labels_;
  std::mt19937 random_{static_cast<uint32_t>(GetParam())};
  std::map<uint32_t, Wish> wishes_;
  std::map<Label, std::string> hops_ = {{16002, "a"}};
};

TEST_P(ChurnTest, EndsInTheRightForwarding) {
  StartZebra(kDialects[keeps_ ? 0 : 4]);
  zebra_->trickles = GetParam() % 4 < 3;
  Reload();
  for (int round = 0; round < 5; ++round) {
    for (int i = 0; i < 20; ++i) Disturb();
    zebra_->paused = false;
    RunUntil([&] { return Faults().empty(); });
    ASSERT_EQ(Faults(), "");
  }
}

INSTANTIATE_TEST_SUITE_P(Seeds, ChurnTest, ::testing::Range(0, 36));

}  // namespace
}  // namespace pcc::rib::zebra
