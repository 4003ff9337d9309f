// A stateful PCE that does at random whatever the protocol lets it, and a little that it does not.
#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <set>
#include <string>
#include <vector>

#include "pcep/grammar/grammar.h"
#include "pcep/session/session.h"
#include "tests/sim/lsp_database.h"
#include "tests/sim/protocol.h"
#include "tests/sim/stage.h"

namespace pcc::sim {

// The PCE's end of one connection.
class PceSocket {
 public:
  virtual ~PceSocket() = default;
  virtual void Write(pcep::ByteView bytes) = 0;
  virtual void Close() = 0;
  // For the observer of the connection: each Open and Open Refresh, and what the PCE goes on
  // believing from an earlier session.
  virtual void Announce(const pcep::OpenTlvs& tlvs, bool open_refresh) = 0;
  virtual void Inherit(const LspDatabase& database) = 0;
};

class ModelPce {
 public:
  ModelPce(Stage& stage, std::string name);

  // Replaces any earlier connection. The socket must live until Close or OnConnectionLost.
  void Accept(PceSocket& socket);
  void OnBytes(pcep::ByteView bytes);
  void OnConnectionLost();
  void Restart(bool keep_database);

  // One request, notification or error of the PCE's own accord.
  void Act();
  void ChangeCapabilities();
  // Ends any overload, and does what faults had made it put off.
  void CalmDown();
  // While false, it leaves every PCReq unanswered.
  void SetComputing(bool computes) { computes_ = computes; }

  const std::string& name() const { return name_; }
  bool up() const { return up_; }
  const PceSocket* socket() const { return socket_; }
  const pcep::Open& open() const { return open_; }
  const pcep::OpenTlvs& pcc_tlvs() const { return pcc_tlvs_; }
  const Terms& terms() const { return terms_; }
  const LspDatabase& database() const { return database_; }
  const std::set<uint32_t>& unanswered() const { return unanswered_; }
  uint64_t reports_received() const { return reports_received_; }
  // Database versions have been in use since the session opened.
  bool always_versioned() const { return always_versioned_; }
  // In this session it gave the LSP back, or refused to compute for it.
  bool Declined(uint32_t plsp_id) const { return declined_.contains(plsp_id); }

 private:
  // In model_pce.cc: the session and what arrives on it.
  void Serve();
  void Drop();
  void OnUp();
  void Renegotiate();
  void OnMessage(const pcep::Message& message);
  void OnRefresh(const pcep::OpenTlvs& tlvs);
  void OnAnswer(ObjectSpan objects, bool is_error);
  void Answer(const std::vector<pcep::Object>& request);
  void MutateCapability();
  void Send(const pcep::Message& message);
  // Runs the action later, unless the session has ended by then.
  void Later(Duration delay, std::function<void()> action);

  // In pce_requests.cc: what it asks of the PCC.
  pcep::Object NewSrp(pcep::PathSetupType type);
  void AddPaths(pcep::PathSetupType type, uint32_t at_most, pcep::Message& message);
  void AddExtras(const KnownLsp* known, pcep::Message& message);
  void Update(const KnownLsp& known);
  void Initiate();
  void Remove(uint32_t plsp_id, pcep::PathSetupType type);
  void AskAbout(const KnownLsp& known);
  void Trigger(uint32_t plsp_id);
  void SetOverloaded(bool overloaded);

  Stage& stage_;
  std::string name_;
  pcep::Open open_{.keepalive = 20, .dead_timer = 60};
  // It sets the R flag, and yet refuses every Open Refresh.
  bool refuses_refresh_;
  bool computes_ = true;
  LspDatabase database_;
  uint32_t last_srp_id_ = 0;
  uint64_t reports_received_ = 0;

  // Of the present connection.
  PceSocket* socket_ = nullptr;
  uint64_t connections_ = 0;
  pcep::Counters counters_;
  std::optional<pcep::Session> session_;
  Time wake_at_ = pcep::kNever;
  bool up_ = false;
  bool refresh_agreed_ = false;
  bool overloaded_ = false;
  bool always_versioned_ = false;
  pcep::OpenTlvs pcc_tlvs_;
  Terms terms_;
  uint32_t first_srp_id_ = 0;
  // That of a triggered synchronisation, which only its end marker answers.
  uint32_t sync_srp_id_ = 0;
  std::set<uint32_t> unanswered_;
  std::set<uint32_t> declined_;
  std::vector<pcep::Unit> units_;
};

}  // namespace pcc::sim
