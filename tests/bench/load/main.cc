// The timed half of the benchmark. Reads a command a line, such as "update count=1000 window=1",
// and answers each with a JSON object of figures. Times are in seconds, and those named "..._at"
// are on the monotonic clock.
#include <absl/synchronization/mutex.h>
#include <fmt/format.h>
#include <fmt/ranges.h>

#include <atomic>
#include <csignal>
#include <iostream>
#include <sstream>
#include <thread>

#include "tests/bench/load/floor.h"
#include "tests/bench/load/pce.h"
#include "tests/bench/load/rib.h"

namespace bench {
namespace {

class Command {
 public:
  explicit Command(const std::string& line) {
    std::istringstream words(line);
    words >> name_;
    for (std::string key, value; std::getline(words >> std::ws, key, '=') && words >> value;) {
      arguments_[key] = value;
    }
  }

  const std::string& name() const { return name_; }
  std::string Text(const std::string& key) const {
    const auto found = arguments_.find(key);
    return found == arguments_.end() ? "" : found->second;
  }
  uint32_t Number(const std::string& key, uint32_t otherwise = 0) const {
    return arguments_.contains(key) ? std::strtoul(Text(key).c_str(), nullptr, 10) : otherwise;
  }
  Pace pace() const {
    return {Number("count"), Number("window", 1), Number("milliseconds", 60'000) / 1e3,
            Number("wake") != 0};
  }

 private:
  std::string name_;
  std::map<std::string, std::string> arguments_;
};

class Load {
 public:
  Figures Run(const Command& command) {
    const std::string& name = command.name();
    const uint32_t count = command.Number("count");
    const uint32_t policy = command.Number("policy");
    if (name == "serve-echoes") return {{"port", StartEchoes(command.Text("target"))}};
    if (name == "echo") return TimeEchoes(command.Text("target"), command.Number("port"), count);
    if (name == "listen") return Listen(command);
    if (name == "sync") return Synchronize(count);
    if (name == "update") return Update(command.pace());
    if (name == "create") return pce().Create(policy, command.pace());
    if (name == "remove") return pce().Remove(policy, command.pace());
    if (name == "create-refused") return pce().CreateRefused(policy);
    if (name == "fail-over") return FailOver(count);
    if (name == "change-labels") return rib().ChangeLabels(pce(), count);
    if (name == "change-msd") return rib().ChangeMsd(pce(), command.Number("msd"));
    if (name == "snapshot") return rib_.emplace(command.Text("target")).Snapshot(count);
    if (name == "await-delegations") {
      pce().AwaitDelegations(count);
    } else if (name == "await-label") {
      pce().AwaitLabel(policy, command.Number("label"));
    } else if (name == "await-close") {
      pce().AwaitClose();
    } else if (name == "settle") {
      pce().Settle();
    } else {
      Fail("no such command: {}", name);
    }
    return {{"ended_at", Seconds(Clock::now().time_since_epoch())}};
  }

 private:
  // The first is the one that holds the delegations.
  Pce& pce() {
    if (pces_.empty()) Fail("there is no PCE");
    return pces_.front();
  }
  Rib& rib() {
    if (!rib_) Fail("there is no RIB");
    return *rib_;
  }

  Figures Listen(const Command& command) {
    const PceOptions options{static_cast<uint8_t>(command.Number("host")), command.Text("tls"),
                             command.Number("require_up", 1) != 0};
    return {{"port", pces_.emplace_back(options).port()}};
  }

  // All PCEs at once. Gives the figures of the slowest.
  Figures Synchronize(uint32_t lsps) {
    std::vector<Figures> each(pces_.size());
    std::vector<std::jthread> threads;
    threads.reserve(pces_.size());
    for (size_t i = 0; i < pces_.size(); ++i) {
      threads.emplace_back([&, i] { each[i] = pces_[i].Synchronize(lsps); });
    }
    threads.clear();
    Figures slowest{{"seconds", 0}};
    for (const Figures& figures : each) {
      if (figures.at("seconds") > slowest.at("seconds")) slowest = figures;
    }
    return slowest;
  }

  // The first PCE updates, and every other must learn of the result.
  Figures Update(const Pace& pace) {
    Pce& leader = pce();
    std::atomic<bool> finished = false;
    std::vector<std::jthread> followers;
    for (size_t i = 1; i < pces_.size(); ++i) {
      followers.emplace_back([&, i] { pces_[i].Follow(leader, finished); });
    }
    Figures figures = leader.Update(pace);
    finished = true;
    followers.clear();
    return figures;
  }

  // The first PCE goes away, and the second must be given every delegation.
  Figures FailOver(uint32_t lsps) {
    if (pces_.size() < 2) Fail("there is no second PCE");
    pces_[1].Settle();
    pces_[1].AwaitDelegations(0);
    const Clock::time_point start = Clock::now();
    pces_.pop_front();
    pce().AwaitDelegations(lsps);
    return {{"seconds", Seconds(Clock::now() - start)}};
  }

  std::deque<Pce> pces_;
  std::optional<Rib> rib_;
};

}  // namespace
}  // namespace bench

int main() {
  std::signal(SIGPIPE, SIG_IGN);
  // As the agent and pcc-rib do, so that the floor is no higher than it need be.
  absl::SetMutexDeadlockDetectionMode(absl::OnDeadlockCycle::kIgnore);
  bench::Load load;
  for (std::string line; std::getline(std::cin, line);) {
    std::vector<std::string> members;
    for (const auto& [name, value] : load.Run(bench::Command(line))) {
      members.push_back(fmt::format("\"{}\": {}", name, value));
    }
    fmt::print("{{{}}}\n", fmt::join(members, ", "));
    std::fflush(stdout);
  }
  // The echo servers' threads may still be running.
  std::_Exit(0);
}
