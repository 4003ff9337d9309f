// A RIB that follows rib.proto, and nothing more.
#pragma once

#include <cstdint>
#include <functional>
#include <map>
#include <set>
#include <string>
#include <utility>
#include <vector>

#include "pcc/v1/rib.pb.h"
#include "tests/sim/stage.h"

namespace pcc::sim {

class ModelRib {
 public:
  struct Entry {
    // As last put, with its state.
    v1::Lsp lsp;
    std::vector<v1::Path> configured;
    uint32_t configured_binding = 0;
    // What the last Update gave.
    bool supplied = false;
    v1::Update update;
    uint32_t chosen_binding = 0;

    bool broken = false;
    bool active = true;
    float delay_spread_us = 0;
    std::string delegated_to;
  };

  ModelRib(Stage& stage, uint32_t size);

  // Opens a stream and sends the snapshot.
  void Connect(std::function<void(v1::RibMessage)> send);
  void Disconnect() { send_ = nullptr; }
  // What a restart loses: everything that came from a PCE.
  void ForgetPceState();
  void OnMessage(const v1::AgentMessage& message);

  void ChangeSomeLsp();
  void ChangeCapabilities();

  const std::map<std::string, Entry>& entries() const { return entries_; }
  const v1::Capabilities& capabilities() const { return capabilities_; }
  v1::Hello hello() const;
  // Whether the router can forward on the paths that carry the LSP's traffic.
  bool Fits(const v1::Lsp& lsp) const;
  // Whether this RIB has ever said that the LSP is up with this route.
  bool Confirmed(const std::string& name, uint64_t route) const {
    return confirmed_.contains({name, route});
  }
  // Each LSP's name, state and paths.
  std::string Forwarding() const;

 private:
  Entry Configure(uint32_t number);
  void ConfigureConstraints(v1::Lsp& lsp);
  void ConfigureGroups(v1::Lsp& lsp);
  void ConfigurePaths(Entry& entry);
  void Tweak(Entry& entry);
  void MutateCapability();
  // Works out the state, and returns whether it changed.
  bool Evaluate(Entry& entry);
  void Put(const Entry& entry);
  void Apply(const v1::Operation& operation, v1::Result& result);
  v1::RefusalCode Objection(const v1::Operation& operation);
  void Send(v1::RibMessage message);

  Stage& stage_;
  uint32_t size_;
  // Some RIBs take down what no longer fits their capabilities; others leave it to the agent.
  bool enforces_limits_;
  uint32_t refusal_percent_;
  v1::Capabilities capabilities_;
  std::map<std::string, Entry> entries_;
  std::set<std::pair<std::string, uint64_t>> confirmed_;
  std::function<void(v1::RibMessage)> send_;
};

inline bool IsUp(const v1::LspState& state) {
  return state.oper() == v1::OPER_STATE_UP || state.oper() == v1::OPER_STATE_ACTIVE;
}

}  // namespace pcc::sim
