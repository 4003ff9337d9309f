// The RIB with a Monitor, on a simulated network and clock. A list is known by its first label.
#pragma once

#include "southbound/rib/probe/monitor.h"
#include "southbound/rib/probe/sbfd.h"
#include "tests/southbound/rib/fixture.h"

namespace pcc::rib::probe {

using std::chrono_literals::operator""us;
using std::chrono_literals::operator""ms;
using std::chrono_literals::operator""s;

class SimulatedNetwork : public Wire, public Prober {
 public:
  struct Arrival {
    v1::ProbeMode mode;
    uint16_t port;
    pcep::Bytes payload;
  };

  Clocks Now() override { return {now, WallAt(now)}; }
  uint32_t FindExits(const Course&, bool) override { return exits; }
  void Queue(const Course& course, uint32_t exit, pcep::ByteView payload, uint32_t tag) override {
    if (socket_full) return unsent_.push_back({tag, "full", true});
    if (unroutable) return unsent_.push_back({tag, "no route"});
    const Label first = std::get<Label>(course.sids[0]);
    const int turn = sent[first]++;
    last_course = course;
    const pcep::Time left = now + sending_takes;
    departures_.emplace_back(pcep::Bytes(payload.begin(), payload.end()), WallAt(left));
    if (dead.contains(first) || dead_exits.contains({first, exit}) ||
        (lose_every != 0 && turn % lose_every == 1)) {
      return;
    }
    const pcep::Time there = left + delay[first] + exit * slower_per_exit + jitter * (turn % 3);
    Arrival reply{course.mode, course.port, {payload.begin(), payload.end()}};
    pcep::Duration inside{};
    if (course.mode == v1::PROBE_MODE_STAMP) {
      inside = 3ms;
      const WallTime far = WallAt(there) + far_clock;
      reply.payload =
          *ReflectStamp(payload, 255, far, far + inside + std::exchange(overstated, {}));
    } else if (course.mode == v1::PROBE_MODE_SBFD) {
      SbfdPacket answer = SbfdPacket::Read(payload)->Reflected(1000);
      answer.state = reflector_state;
      reply.payload = answer.Write();
    }
    last_reply = reply;
    arrivals.emplace(there + inside + back, std::move(reply));
  }
  std::vector<Unsent> Flush() override { return std::exchange(unsent_, {}); }
  bool Receive(Receiver& receiver) override {
    for (const auto& [packet, at] : std::exchange(departures_, {}))
      receiver.OnDeparture(packet, at);
    while (!arrivals.empty() && arrivals.begin()->first <= now) {
      const auto next = arrivals.extract(arrivals.begin());
      const Arrival& reply = next.mapped();
      if (!overflowing)
        receiver.OnReply({reply.mode, reply.port, reply.payload, WallAt(next.key())});
    }
    return !overflowing;
  }
  void Wake() override {}

  std::expected<void, std::string> Configure(const Settings&) override { return {}; }
  void Watch(const ProbedLsp& lsp) override { monitor.Watch(lsp); }
  void Unwatch(std::string_view lsp) override { monitor.Unwatch(lsp); }
  Reading Read(std::string_view lsp, std::span<const Sid> list) const override {
    return monitor.Read(lsp, list);
  }
  Reading Try(const ProbedLsp& lsp, bool anew) override { return monitor.Try(lsp, anew); }
  void Reinstate(std::string_view lsp) override { monitor.Reinstate(lsp); }
  News TakeNews() override { return {.changed = monitor.TakeChanged()}; }

  pcep::Time now = pcep::Time(1000s);
  WallTime own_clock = std::chrono::years(56);
  WallTime far_clock = 3600s;
  std::map<Label, pcep::Duration> delay;
  pcep::Duration back = 1ms;
  pcep::Duration jitter{};
  std::set<Label> dead;
  uint32_t exits = 1;
  std::set<std::pair<Label, uint32_t>> dead_exits;
  pcep::Duration slower_per_exit{};
  // Until the kernel takes its timestamp.
  pcep::Duration sending_takes = 50us;
  // How much the next STAMP reply adds to its time in the reflector.
  pcep::Duration overstated{};
  int lose_every = 0;
  bool socket_full = false;
  bool unroutable = false;
  bool overflowing = false;
  SbfdPacket::State reflector_state = SbfdPacket::kUp;

  std::map<Label, int> sent;
  Course last_course;
  Arrival last_reply{};
  std::multimap<pcep::Time, Arrival> arrivals;
  v1::ProbeCounters counters;
  Monitor monitor{*this, counters, 1};

 private:
  WallTime WallAt(pcep::Time time) const { return time.time_since_epoch() + own_clock; }

  std::vector<std::pair<pcep::Bytes, WallTime>> departures_;
  std::vector<Unsent> unsent_;
};

// A base, so that the network is made before the RIB.
struct WithNetwork {
  SimulatedNetwork network;
};

class ProbeTest : public WithNetwork, public RibTest {
 protected:
  ProbeTest() : RibTest(&network) {}

  // The main path has `lists`, and the backup starts with label 30.
  static std::string File(const std::string& probe, const std::string& lists = "{segments: [20]}") {
    return kHeader + fmt::format(R"(policies:
- name: gold
  color: 100
  endpoint: 192.0.2.3
  probe: {{interval: 100ms, hold_down: 1s, {}}}
  candidate_paths:
  - {{name: main, preference: 200, delegate: true, segment_lists: [{}]}}
  - {{name: backup, segment_lists: [{{segments: [30]}}]}}
)",
                                 probe, lists);
  }
  static std::string SlowFile(const std::string& probe,
                              const std::string& lists = "{segments: [20]}") {
    return With(File(probe, lists), "100ms", "60s");
  }
  void Start(const std::string& file) {
    Load(file);
    Pass(1s);
  }

  // Returns how many puts the agent got.
  size_t Pass(pcep::Duration time) {
    size_t puts = 0;
    for (const pcep::Time end = network.now + time; network.now < end; network.now += 1ms) {
      network.monitor.Run();
      Drain();
      puts += news_.size();
    }
    return puts;
  }
  pcep::Duration PassUntilInstalled(const std::string& lists) {
    const pcep::Time began = network.now;
    while (Installed().back() != lists && network.now < began + 60s) Pass(1ms);
    return network.now - began;
  }

  const std::vector<std::string>& Installed() { return dataplane_.history[100]; }
  const v1::Path& Main(int list = 0) { return State("gold/main").paths(list); }
};

}  // namespace pcc::rib::probe
