// The real agent, and the network between it and the models.
#pragma once

#include <cstdint>
#include <map>
#include <memory>
#include <string>
#include <vector>

#include "agent/core/agent.h"
#include "tests/sim/model_pce.h"
#include "tests/sim/model_rib.h"
#include "tests/sim/observer.h"
#include "tests/sim/stage.h"

namespace pcc::sim {

class World final : public Host {
 public:
  World(Stage& stage, Settings settings, const std::vector<std::string>& pces, uint32_t lsps);
  ~World() override;

  // Null while the agent is down. Call Wake after using it.
  Agent* agent() { return agent_.get(); }
  void Wake();
  const Settings& settings() const { return settings_; }
  void Reload(Settings settings);
  ModelRib& rib() { return rib_; }
  Witness& witness() { return witness_; }
  const std::vector<std::unique_ptr<ModelPce>>& pces() const { return pces_; }
  ModelPce& PceNamed(const std::string& name) const;
  // These two are for a PCE that is configured.
  const PeerSettings& SettingsOf(const ModelPce& pce) const;
  bool Sees(const ModelPce& pce, const v1::Lsp& lsp) const;
  v1::LspNames HeldBack(const ModelPce& pce) const { return InfoOf(pce.name()).held_back(); }
  // Counts the agent's starts.
  uint64_t incarnation() const { return incarnation_; }
  // Of everything that the agent has sent, and when.
  uint64_t digest() const { return digest_; }

  // Faults. Each heals by itself, within `outage` if it takes one.
  void RestartAgent(bool cleanly, Duration outage);
  void BreakRibStream(Duration outage);
  void StallRib(Duration outage);
  void FillRibStream(Duration outage);
  // After this many more bytes in either direction.
  void CutConnection(const ModelPce& pce, size_t bytes);
  void Congest(const ModelPce& pce, Duration outage);
  void RefuseConnections(const ModelPce& pce, Duration outage);

  void Connect(LinkId link, const PeerSettings& peer) override;
  void Send(LinkId link, std::span<const uint8_t> bytes) override;
  size_t Unsent(LinkId link) const override;
  void PauseReading(LinkId link, bool paused) override;
  void SetWholeMessages(LinkId /*link*/, bool /*whole*/, size_t /*read_size*/) override {}
  void StartTls(LinkId link) override;
  void Close(LinkId link) override;
  void SendToRib(const v1::AgentMessage& message) override;
  bool RibHasRoom() const override { return stage_.now() >= rib_full_until_; }
  bool WantsEvent(v1::LogLevel /*level*/) const override { return stage_.tracing(); }
  void Publish(v1::Event event) override;

 private:
  class Connection;

  void StartAgent();
  void PollAt(Time time);
  void Poll();
  void ConnectRibAfter(Duration delay);
  void DeliverToAgent(const v1::RibMessage& message);
  v1::PeerInfo InfoOf(const std::string& pce) const;
  void CheckHeldBack(const ModelPce& pce);
  uint64_t RefreshesRead(const std::string& pce) const;
  Connection* ConnectionTo(const ModelPce& pce) const;
  void Digest(std::span<const uint8_t> bytes);

  Stage& stage_;
  Settings settings_;
  ModelRib rib_;
  Witness witness_{stage_, rib_};
  std::vector<std::unique_ptr<ModelPce>> pces_;
  std::map<std::string, Time> refusing_until_;

  std::unique_ptr<Agent> agent_;
  uint64_t incarnation_ = 0;
  Time poll_at_ = pcep::kNever;
  uint32_t busy_polls_ = 0;
  uint64_t digest_ = 0;

  // All that there have been, since events refer to them; and those that the agent has open.
  std::vector<std::unique_ptr<Connection>> connections_;
  std::map<LinkId, Connection*> links_;
  std::vector<Observer*> observers_;

  // Changes when the RIB's stream ends, which loses what is on its way.
  uint64_t rib_stream_ = 0;
  bool rib_connected_ = false;
  // The agent has had the Hello.
  bool rib_greeted_ = false;
  Time to_rib_;
  Time from_rib_;
  Time rib_full_until_;
};

}  // namespace pcc::sim
