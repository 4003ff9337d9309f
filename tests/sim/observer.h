// Checks each message of one connection at the moment that the agent sends it.
#pragma once

#include <cstdint>
#include <map>
#include <set>
#include <string>
#include <vector>

#include "pcep/grammar/grammar.h"
#include "tests/sim/lsp_database.h"
#include "tests/sim/model_rib.h"
#include "tests/sim/protocol.h"
#include "tests/sim/stage.h"
#include "tests/sim/witness.h"

namespace pcc::sim {

class Observer {
 public:
  // `open` lists the observers of the connections that the agent has open, this one included.
  Observer(Stage& stage, const ModelRib& rib, Witness& witness, std::string pce,
           const std::vector<Observer*>& open)
      : stage_(stage), rib_(rib), witness_(witness), pce_(std::move(pce)), open_(open) {}

  void OnAgentBytes(pcep::ByteView bytes);

  // The PCE's Open, and then each of its refreshes, as it sends them.
  void OnPceTlvs(const pcep::OpenTlvs& tlvs, bool open_refresh);
  size_t refreshes_sent() const { return pce_tlvs_.empty() ? 0 : pce_tlvs_.size() - 1; }
  size_t refreshes_read() const { return refreshes_read_; }
  // The agent can no longer plead that it had not heard of this many refreshes.
  void SetRefreshesRead(size_t count);

  // Delegations that the PCE keeps from an earlier session. They count once its sync is over.
  void Inherit(const LspDatabase& database);
  void SetEstablished() { established_ = true; }

 private:
  void OnMessage(const pcep::Message& message);
  void CheckTerms(ObjectSpan unit);
  void OnRequest(ObjectSpan request);
  void OnReport(ObjectSpan report);
  bool Holds(uint32_t plsp_id, const std::string& name) const;
  void Renegotiate();

  Stage& stage_;
  const ModelRib& rib_;
  Witness& witness_;
  std::string pce_;
  const std::vector<Observer*>& open_;

  pcep::OpenTlvs agent_tlvs_;
  bool agent_refreshes_ = false;
  std::vector<pcep::OpenTlvs> pce_tlvs_;
  bool pce_refreshes_ = false;
  size_t refreshes_read_ = 0;
  // One for each of the PCE's announcements that the agent may be going by.
  std::vector<Terms> terms_;

  // Names by PLSP-ID.
  std::map<uint32_t, std::string> delegated_;
  std::map<uint32_t, std::string> inherited_;
  std::set<uint32_t> reported_;
  bool established_ = false;
  bool synced_ = false;

  pcep::Message message_;
  std::vector<pcep::Unit> units_;
};

}  // namespace pcc::sim
