#include "tests/sim/model_pce.h"

#include <algorithm>
#include <utility>

namespace pcc::sim {
namespace {

template <typename T>
void SetListed(std::vector<T>& list, T value, bool listed) {
  std::erase(list, value);
  if (listed) list.insert(std::ranges::lower_bound(list, value), value);
}

constexpr pcep::StatefulCapability kFullyStateful{
    .update = true, .instantiation = true, .color = true};

}  // namespace

ModelPce::ModelPce(Stage& stage, Witness& witness, std::string name)
    : stage_(stage),
      witness_(witness),
      name_(std::move(name)),
      refuses_refresh_(stage.Percent(5)),
      acknowledges_(stage.Percent(50)),
      omits_a_flag_(stage.Percent(15)),
      defers_for_ever_(stage.Percent(20)) {
  using enum pcep::PathSetupType;
  open_.flags = stage_.Percent(65) ? pcep::kOpenRefreshFlag : 0;
  pcep::OpenTlvs& tlvs = open_.tlvs;
  tlvs.stateful = kFullyStateful;
  if (stage_.Percent(60)) {
    tlvs.stateful->include_db_version = true;
    tlvs.stateful->delta_sync = stage_.Percent(70);
    tlvs.stateful->triggered_resync = stage_.Percent(50);
    tlvs.stateful->triggered_initial_sync = stage_.Percent(30);
  }
  tlvs.path_setup = {.types = {kRsvpTe, kSrMpls, kSrv6},
                     .sr = pcep::SrCapability{.algorithm = true},
                     .srv6 = pcep::Srv6Capability{.algorithm = true}};
  tlvs.association_types = {1, 2, 6};
  tlvs.sr_policy = {true, true, true, stage_.Percent(60)};
  tlvs.multipath = {.weight = true};
  if (stage_.Percent(30)) tlvs.speaker_entity_id = name_;
  for (uint32_t i = stage_.Below(5); i > 0; --i) MutateCapability(stage_.Percent(55));
}

void ModelPce::MutateCapability(bool on) {
  using enum pcep::PathSetupType;
  using Flags = pcep::StatefulCapability;
  pcep::OpenTlvs& tlvs = open_.tlvs;
  pcep::PathSetupCapability& setup = *tlvs.path_setup;
  switch (stage_.Below(10)) {
    case 0:
    case 1:
    case 2:
      if (!tlvs.stateful) return;
      (*tlvs.stateful).*stage_.OneOf({&Flags::update, &Flags::instantiation, &Flags::color}) = on;
      return;
    case 3:
      if (!tlvs.stateful) return;
      (*tlvs.stateful).*stage_.OneOf({&Flags::include_db_version, &Flags::delta_sync,
                                      &Flags::triggered_resync, &Flags::triggered_initial_sync}) =
          on;
      // RFC 8232 section 4.2.
      tlvs.stateful->delta_sync &= tlvs.stateful->include_db_version;
      return;
    case 4:
      return SetListed(setup.types, stage_.OneOf({kRsvpTe, kSrMpls, kSrv6}),
                       on || setup.types.size() == 1);
    case 5:
      (stage_.Percent(50) ? setup.sr->algorithm : setup.srv6->algorithm) = on;
      return;
    case 6: {
      const auto type = stage_.OneOf<uint16_t>({1, 2, 6});
      SetListed(*tlvs.association_types, type, on || tlvs.association_types->size() == 1);
      if (std::ranges::count(*tlvs.association_types, 6) == 0) {
        tlvs.sr_policy.reset();
      } else if (type == 6) {
        tlvs.sr_policy = {stage_.Percent(70), stage_.Percent(70), stage_.Percent(70),
                          stage_.Percent(70)};
      }
      return;
    }
    case 7:
    case 8:
      tlvs.multipath.reset();
      if (on) tlvs.multipath = {stage_.OneOf<uint16_t>({0, 1, 2, 8}), stage_.Percent(70)};
      return;
    default:
      if (on && !tlvs.stateful) tlvs.stateful = kFullyStateful;
      // Mid-way through a sync, the PCE could not tell the old one's reports from the next one's.
      if (stage_.Percent(15) && (!up_ || (database_.synced() && unanswered_.empty()))) {
        tlvs.stateful.reset();
      }
  }
}

void ModelPce::Accept(PceSocket& socket) {
  Drop();
  socket_ = &socket;
  first_srp_id_ = last_srp_id_ + 1;
  pcep::SessionConfig config{.open = open_};
  if (open_.tlvs.stateful && open_.tlvs.stateful->include_db_version) {
    config.open.tlvs.db_version = database_.version();
  }
  socket.Announce(open_.tlvs, open_.flags != 0);
  session_.emplace(std::move(config), counters_, stage_.now());
  Serve();
}

void ModelPce::OnBytes(pcep::ByteView bytes) {
  session_->Receive(bytes, stage_.now());
  Serve();
}

void ModelPce::OnConnectionLost() { Drop(); }

void ModelPce::Restart(bool keep_database) {
  Drop();
  if (!keep_database) database_ = {};
}

void ModelPce::Drop() {
  if (socket_ != nullptr) std::exchange(socket_, nullptr)->Close();
  ++connections_;
  session_.reset();
  wake_at_ = pcep::kNever;
  up_ = overloaded_ = withholds_trigger_ = first_sync_open_ = false;
  choking_ = acknowledgement_due_ = false;
  sync_srp_id_ = 0;
  unanswered_.clear();
  updated_.clear();
  unexplained_.clear();
  declined_.clear();
}

void ModelPce::Later(Duration delay, std::function<void()> action) {
  stage_.After(delay, [this, connection = connections_, action = std::move(action)] {
    if (connection != connections_) return;
    action();
    Serve();
  });
}

void ModelPce::Serve() {
  using Kind = pcep::SessionEvent::Kind;
  if (!session_) return;
  bool closed = false;
  while (!closed) {
    const auto event = session_->Next(stage_.now());
    if (!event) break;
    if (event->kind == Kind::kUp) OnUp();
    if (event->kind == Kind::kMessage) OnMessage(*event->message);
    closed = event->kind == Kind::kClosed || choking_;
  }
  if (session_->pending_output() != 0) socket_->Write(session_->TakeOutput(stage_.now()));
  if (closed) return Drop();
  if (acknowledges_ && database_.synced() && std::exchange(acknowledgement_due_, false)) {
    Later(stage_.Latency(), [this] { Acknowledge(); });
  }
  if (const Time deadline = session_->NextDeadline(); deadline < wake_at_) {
    wake_at_ = deadline;
    Later(deadline - stage_.now(), [this, deadline] {
      if (wake_at_ == deadline) wake_at_ = pcep::kNever;
    });
  }
}

void ModelPce::Send(const pcep::Message& message) {
  if (stage_.tracing()) stage_.Trace("{} > agent  {}", name_, Sketch(message));
  session_->Send(message, stage_.now());
}

void ModelPce::Renegotiate() {
  terms_ = Agree(pcc_tlvs_, open_.tlvs);
  always_versioned_ &= terms_.flags.include_db_version;
  database_.DropGroupsBeyond(terms_);
  if (!terms_.stateful) {
    database_ = {};
    first_sync_open_ = false;
  }
  withholds_trigger_ &= terms_.flags.triggered_initial_sync;
}

// RFC 8232 sections 3.2, 4.2 and 5.2.
void ModelPce::OnUp() {
  up_ = always_versioned_ = acknowledgement_due_ = true;
  pcc_tlvs_ = session_->peer_open().tlvs;
  refresh_agreed_ = (session_->peer_open().flags & open_.flags) != 0;
  Renegotiate();
  const auto theirs = std::exchange(pcc_tlvs_.db_version, std::nullopt);
  const auto ours = session_->local_open().tlvs.db_version;
  if (!terms_.stateful) return;
  const bool comparable = terms_.flags.include_db_version && ours && theirs;
  if (comparable && *ours == *theirs) {
    stage_.Note("skipped syncs");
    database_.BeginSync(LspDatabase::Sync::kDone);
    return socket_->Inherit(database_);
  }
  const bool incremental = comparable && terms_.flags.delta_sync;
  stage_.Note(incremental ? "incremental syncs" : "full syncs");
  database_.BeginSync(incremental ? LspDatabase::Sync::kIncremental : LspDatabase::Sync::kFull);
  if (incremental) socket_->Inherit(database_);
  first_sync_open_ = true;
  withholds_trigger_ = terms_.flags.triggered_initial_sync;
  if (!withholds_trigger_) return;
  stage_.Note("deferred syncs");
  if (defers_for_ever_) return;
  Later(!stage_.calm && stage_.Percent(40) ? stage_.UpTo(seconds(8)) : stage_.Latency(), [this] {
    if (std::exchange(withholds_trigger_, false)) Trigger(0);
  });
}

void ModelPce::OnMessage(const pcep::Message& message) {
  using pcep::UnitKind;
  if (message.type == pcep::MessageType::kPcMonReq) {
    return Send({pcep::MessageType::kPcMonRep,
                 {message.objects[0], message.objects[1], pcep::PceId{pcep::Address::FromIpv4(1)},
                  pcep::ProcTime{}}});
  }
  pcep::Split(message, pcep::GrammarMode::kTolerant, units_);
  for (const pcep::Unit& unit : units_) {
    if (unit.kind == UnitKind::kReport) {
      OnReport(unit.objects);
      if (choking_) return;
    } else if (unit.kind == UnitKind::kError) {
      OnAnswer(unit.objects, true);
      if (const auto* rp = unit.First<pcep::Rp>()) {
        std::erase_if(unexplained_,
                      [&](const auto& each) { return each.second == rp->request_id; });
      }
      if (unit.First<pcep::PcepError>()->code == pcep::errors::kSyncCannotComplete) {
        database_.ForgetVersion();
      }
    } else if (unit.kind == UnitKind::kRequest) {
      OnRequest(unit.objects);
    } else if (const auto* note = unit.First<pcep::Notification>();
               note != nullptr && note->code == pcep::notifications::kOpenRefresh) {
      OnRefresh(note->tlvs);
    }
  }
}

void ModelPce::OnReport(ObjectSpan report) {
  const pcep::Lsp& lsp = *pcep::First<pcep::Lsp>(report);
  choking_ = chokes_ && lsp.symbolic_name == choked_on_;
  if (choking_) return;
  if (withholds_trigger_) {
    stage_.Violate("sync-comes-first", "{} got a report before it triggered the sync", name_);
  }
  const auto* srp = pcep::First<pcep::Srp>(report);
  if (srp == nullptr || srp->srp_id == 0 || lsp.sync) ++unasked_reports_;
  OnAnswer(report, false);
  if (lsp.plsp_id == 0) first_sync_open_ = false;
  if (lsp.error_code) unexplained_.erase(lsp.symbolic_name.value_or(""));
  // An update that is still on its way may meet the LSP's next delegation.
  const auto is_for_it = [&](const auto& each) { return each.second.plsp_id == lsp.plsp_id; };
  if (!lsp.delegate && std::ranges::none_of(unanswered_, is_for_it)) updated_.erase(lsp.plsp_id);
  acknowledgement_due_ |= lsp.delegate && !updated_.contains(lsp.plsp_id);
  if (terms_.stateful) database_.Apply(report, terms_);
}

void ModelPce::OnRefresh(const pcep::OpenTlvs& tlvs) {
  if (refuses_refresh_) {
    stage_.Note("refreshes refused");
    stage_.Trace("{} refuses the Open Refresh", name_);
    return session_->Fail(pcep::errors::kOpenRefreshUnsupported, "refused");
  }
  stage_.Note("refreshes by the agent");
  pcc_tlvs_ = tlvs;
  Renegotiate();
}

void ModelPce::OnAnswer(ObjectSpan objects, bool is_error) {
  const auto* srp = pcep::First<pcep::Srp>(objects);
  const auto* lsp = pcep::First<pcep::Lsp>(objects);
  if (srp == nullptr || srp->srp_id == 0) return;
  if (srp->srp_id < first_srp_id_ || srp->srp_id > last_srp_id_) {
    stage_.Violate("srp-answered", "{} got an answer to SRP-ID {}, which is not of this session",
                   name_, srp->srp_id);
  }
  if (srp->srp_id == sync_srp_id_) {
    if (!is_error && lsp->plsp_id != 0) return;
    sync_srp_id_ = 0;
  }
  const auto answered = unanswered_.extract(srp->srp_id);
  if (!answered) return;
  stage_.Note(is_error ? "SRP errors" : "SRP reports");
  const auto [plsp_id, offer] = answered.mapped();
  if (offer != nullptr && offer->paths != 0 && !offer->basis) {
    stage_.Note("routes refused");
    if (!is_error && !lsp->error_code) {
      stage_.Violate("refusal-has-cause",
                     "{} is told of no fault in SRP-ID {}, whose route is unused", name_,
                     srp->srp_id);
    }
  }
  // RFC 8231 section 7.2. An LSP that is gone has no order to keep.
  const bool gone =
      is_error ? pcep::First<pcep::PcepError>(objects)->code == pcep::errors::kUnknownPlspId
               : lsp->remove;
  for (const auto& [id, earlier] : unanswered_) {
    if (gone || plsp_id == 0 || id > srp->srp_id || earlier.plsp_id != plsp_id) continue;
    stage_.Violate("answers-keep-order", "{} has the answer to SRP-ID {} before that to {}", name_,
                   srp->srp_id, id);
  }
}

void ModelPce::LoseCapabilities() {
  for (uint32_t i = stage_.Between(1, 4); i > 0; --i) MutateCapability(false);
}

void ModelPce::TakeUpBadHabit() {
  habit_ = AnyBadReply();
  stage_.some_pce_stays_unhelpful = true;
}

void ModelPce::ChangeCapabilities() {
  const bool was_stateful = open_.tlvs.stateful.has_value();
  for (uint32_t i = stage_.Between(1, 2); i > 0; --i) MutateCapability(stage_.Percent(55));
  if (!up_ || !refresh_agreed_) return Drop();
  stage_.Note("refreshes by a PCE");
  socket_->Announce(open_.tlvs, true);
  Send({pcep::MessageType::kPcNtf,
        {pcep::Notification{.code = pcep::notifications::kOpenRefresh, .tlvs = open_.tlvs}}});
  Renegotiate();
  if (!was_stateful && terms_.flags.triggered_initial_sync) Trigger(0);
  Serve();
}

void ModelPce::CalmDown() {
  if (overloaded_ && habit_ != Reply::kOverload) SetOverloaded(false);
  Serve();
}

}  // namespace pcc::sim
