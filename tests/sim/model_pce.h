// A stateful PCE that does at random whatever the protocol lets it, and a little that it does not.
#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <set>
#include <string>
#include <vector>

#include "pcc/v1/config.pb.h"
#include "pcep/grammar/grammar.h"
#include "pcep/session/session.h"
#include "tests/sim/lsp_database.h"
#include "tests/sim/protocol.h"
#include "tests/sim/stage.h"
#include "tests/sim/witness.h"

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
  // What the operator lets the PCE's updates mean.
  struct Trust {
    bool may_shut = false;
    v1::EmptyUpdate empty_update = v1::EMPTY_UPDATE_ACKNOWLEDGE_FIRST;
  };

  ModelPce(Stage& stage, Witness& witness, std::string name);
  void SetTrust(Trust trust) { trust_ = trust; }

  // Replaces any earlier connection. The socket must live until Close or OnConnectionLost.
  void Accept(PceSocket& socket);
  void OnBytes(pcep::ByteView bytes);
  void OnConnectionLost();
  void Restart(bool keep_database);

  // One request, notification or error of the PCE's own accord.
  void Act();
  void ChangeCapabilities();
  // Between sessions.
  void LoseCapabilities();
  // From now on it gives every PCReq the same unhelpful answer, even in the calm.
  void TakeUpBadHabit();
  // It drops the session whenever this LSP is reported, until it is cured.
  void ChokeOn(const std::string& lsp) {
    choked_on_ = lsp;
    chokes_ = true;
  }
  void Cure() { chokes_ = false; }
  // Ends any overload, and does what faults had made it put off.
  void CalmDown();
  // While false, it leaves every PCReq unanswered.
  void SetComputing(bool computes) { computes_ = computes; }

  const std::string& name() const { return name_; }
  bool up() const { return up_; }
  // It is up, and not putting off its sync.
  bool serving() const { return up_ && !withholds_trigger_; }
  bool overloaded() const { return overloaded_; }
  // It says that it cannot compute just now, which is no reason to give it an LSP.
  bool always_busy() const {
    return habit_ == Reply::kUnavailable || habit_ == Reply::kOverload || habit_ == Reply::kCancel;
  }
  const std::string& choked_on() const { return choked_on_; }
  // Changes with each connection.
  uint64_t session() const { return connections_; }
  const PceSocket* socket() const { return socket_; }
  const pcep::Open& open() const { return open_; }
  const pcep::OpenTlvs& pcc_tlvs() const { return pcc_tlvs_; }
  const Terms& terms() const { return terms_; }
  const LspDatabase& database() const { return database_; }
  // 0 if every SRP-ID has had its answer.
  uint32_t first_unanswered() const { return unanswered_.empty() ? 0 : unanswered_.begin()->first; }
  uint64_t unasked_reports() const { return unasked_reports_; }
  // Database versions have been in use since the session opened.
  bool always_versioned() const { return always_versioned_; }
  // In this session it gave the LSP back, or refused to compute for it.
  bool Declined(uint32_t plsp_id) const { return declined_.contains(plsp_id); }

 private:
  enum class Reply : uint8_t {
    kRoute,
    kBadRoute,
    kNoPath,
    kUnavailable,
    kOverload,
    kCancel,
    kError,
    kSilence,
  };
  // What an SRP-ID was sent with.
  struct Command {
    uint32_t plsp_id = 0;
    const Offer* offer = nullptr;
  };

  // In model_pce.cc: the session and what arrives on it.
  void Serve();
  void Drop();
  void OnUp();
  void Renegotiate();
  void OnMessage(const pcep::Message& message);
  void OnRefresh(const pcep::OpenTlvs& tlvs);
  void OnAnswer(ObjectSpan objects, bool is_error);
  void OnReport(ObjectSpan report);
  void MutateCapability(bool on);
  void Send(const pcep::Message& message);
  // Runs the action later, unless the session has ended by then.
  void Later(Duration delay, std::function<void()> action);

  // In pce_answers.cc.
  Reply AnyBadReply();
  void OnRequest(ObjectSpan request);
  void Answer(const std::vector<pcep::Object>& request);
  void AnswerWithRoute(ObjectSpan request, const pcep::Rp& rp, bool bad);

  // In pce_requests.cc: what it asks of the PCC.
  pcep::Object NewSrp(pcep::PathSetupType type, uint32_t plsp_id);
  pcep::Address Headend(bool ipv6);
  void RepeatPolicy(ObjectSpan from, pcep::Message& message);
  void AddPaths(pcep::PathSetupType type, uint32_t at_most, pcep::Message& message);
  void AddExtras(const KnownLsp* known, pcep::Message& message);
  void AddAttributes(pcep::PathSetupType type, pcep::Message& message);
  void AddMetrics(bool bad, pcep::Message& message);
  void SendOffer(const std::string& lsp, const pcep::Message& message);
  void Update(const KnownLsp& known);
  void Acknowledge();
  void Initiate();
  void Remove(uint32_t plsp_id, pcep::PathSetupType type);
  void AskAbout(const KnownLsp& known);
  void Trigger(uint32_t plsp_id);
  void SetOverloaded(bool overloaded);

  Stage& stage_;
  Witness& witness_;
  std::string name_;
  Trust trust_;
  pcep::Open open_{.keepalive = 20, .dead_timer = 60};
  // It sets the R flag, and yet refuses every Open Refresh.
  bool refuses_refresh_;
  // It answers each new delegation with an empty update (RFC 8231 section 5.7.1).
  bool acknowledges_;
  bool omits_a_flag_;
  // With the F flag, it never triggers the sync.
  bool defers_for_ever_;
  Reply habit_ = Reply::kRoute;
  bool computes_ = true;
  std::string choked_on_;
  bool chokes_ = false;
  LspDatabase database_;
  uint32_t last_srp_id_ = 0;
  uint64_t unasked_reports_ = 0;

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
  // The sync that opens the session has not been triggered; has not ended.
  bool withholds_trigger_ = false;
  bool first_sync_open_ = false;
  bool choking_ = false;
  bool acknowledgement_due_ = false;
  pcep::OpenTlvs pcc_tlvs_;
  Terms terms_;
  uint32_t first_srp_id_ = 0;
  // That of a triggered synchronisation, which only its end marker answers.
  uint32_t sync_srp_id_ = 0;
  std::map<uint32_t, Command> unanswered_;
  // The LSPs whose present delegation may have had an update.
  std::set<uint32_t> updated_;
  // By LSP, the requests that it answered with a route that breaks their bound.
  std::map<std::string, uint32_t> unexplained_;
  std::set<uint32_t> declined_;
  std::vector<pcep::Unit> units_;
};

}  // namespace pcc::sim
