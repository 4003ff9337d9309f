// What a model PCE asks of the PCC.
#include <fmt/format.h>

#include <algorithm>

#include "tests/sim/model_pce.h"

namespace pcc::sim {
namespace {

using pcep::MessageType;
using pcep::PathSetupType;

// The configured bounds lie between each good and bad value.
constexpr float kGoodTeMetric = 50;
constexpr float kBadTeMetric = 300;
constexpr float kGoodDelayDifference = 100;
constexpr float kBadDelayDifference = 900;

}  // namespace

pcep::Object ModelPce::NewSrp(PathSetupType type, uint32_t plsp_id) {
  unanswered_[++last_srp_id_] = {plsp_id};
  pcep::Srp srp{.srp_id = last_srp_id_};
  if (type != PathSetupType::kRsvpTe) srp.path_setup_type = type;
  return {srp, pcep::kMandatory};
}

pcep::Address ModelPce::Headend(bool ipv6) {
  return !stage_.calm && stage_.Percent(3) ? NodeAddress(9999, ipv6) : RouterAddress(ipv6);
}

void ModelPce::RepeatPolicy(ObjectSpan from, pcep::Message& message) {
  const pcep::Association* given = PolicyIn(from);
  if (given == nullptr || !terms_.HasAssociation(given->type)) return;
  pcep::Association policy = *given;
  policy.source = Headend(policy.source.is_ipv6());
  if (stage_.calm || stage_.Percent(50)) policy.preference.reset();
  if (!stage_.calm && stage_.Percent(10)) policy.preference = 300;
  message.Add(policy);
}

void ModelPce::AddPaths(PathSetupType type, uint32_t at_most, pcep::Message& message) {
  const Terms::Setup& setup = terms_.For(type);
  const bool sr = type != PathSetupType::kRsvpTe;
  const uint32_t count = sr ? stage_.Between(1, std::clamp(terms_.max_paths, 1U, at_most)) : 1;
  const bool too_deep = !stage_.calm && stage_.Percent(5);
  for (uint32_t i = 1; i <= count; ++i) {
    if (count > 1) {
      pcep::PathAttrib attrib{.path_id = i};
      if (terms_.weights) attrib.weight = stage_.Between(1, 3);
      message.Add(attrib);
    }
    const uint32_t length = too_deep ? 8 : stage_.Between(1, setup.depth == 0 ? 5 : setup.depth);
    message.Add(Route{stage_.Unique(), length, setup.algorithm && stage_.Percent(15)}.ToEro(type));
  }
}

// Bindings and groups, added to the LSP object that ends the message so far.
void ModelPce::AddExtras(const KnownLsp* known, pcep::Message& message) {
  const bool labels = SetupTypeOf(message.objects) != PathSetupType::kSrv6;
  if (labels && stage_.Percent(20)) {
    pcep::Binding binding{.empty = stage_.Percent(30), .label = stage_.Unique()};
    if (known != nullptr && !known->bindings.empty() && stage_.Percent(50)) {
      binding = {.remove = true, .label = stage_.AnyIn(known->bindings)};
    }
    message.objects.back().As<pcep::Lsp>()->bindings = {binding};
  }
  if (known != nullptr && terms_.policy.computation_priority && stage_.Percent(15)) {
    message.objects.back().As<pcep::Lsp>()->computation_priority = kPcePriority;
  }
  constexpr uint16_t kDisjoint = pcep::association_types::kDisjoint;
  if (known != nullptr && terms_.HasAssociation(kDisjoint) && stage_.Percent(15)) {
    const auto id = stage_.OneOf<uint16_t>({1, 2, 3});
    message.Add(pcep::Association{.type = kDisjoint,
                                  .id = id,
                                  .source = known->lsp().identifiers->sender,
                                  .remove = known->groups.contains({kDisjoint, id}),
                                  .disjointness = pcep::Disjointness{.link = true}});
  }
}

// Most messages omit most of them.
void ModelPce::AddAttributes(PathSetupType type, pcep::Message& message) {
  if (terms_.For(type).algorithm && stage_.Percent(15)) {
    message.Add(pcep::Lspa{.sr_algorithm = pcep::SrAlgorithm{kPceAlgorithm}});
  }
  if (stage_.Percent(30)) message.Add(pcep::Bandwidth{static_cast<float>(10000 + stage_.Unique())});
  if (stage_.Percent(20)) {
    message.Add(pcep::Metric{
        .type = pcep::metric_types::kTe, .value = stage_.OneOf({80.0F, 1000.0F}), .bound = true});
  }
  if (type != PathSetupType::kRsvpTe && stage_.Percent(10)) {
    message.Add(pcep::Metric{.type = kDelayDifferenceMetric, .value = 5000, .bound = true});
  }
  AddMetrics(stage_.Percent(15), message);
}

// What the routes are said to have.
void ModelPce::AddMetrics(bool bad, pcep::Message& message) {
  if (!bad && stage_.Percent(60)) return;
  const bool several = message.First<pcep::PathAttrib>() != nullptr;
  const bool uneven = bad && several && !stage_.calm && stage_.Percent(60);
  message.Add(pcep::Metric{.type = pcep::metric_types::kTe,
                           .value = bad && !uneven ? kBadTeMetric : kGoodTeMetric,
                           .computed = true});
  if (!several) return;
  message.Add(pcep::Metric{.type = kDelayDifferenceMetric,
                           .value = uneven ? kBadDelayDifference : kGoodDelayDifference,
                           .computed = true});
}

// An update or a creation. The witness learns what it may rightly do to the LSP.
void ModelPce::SendOffer(const std::string& lsp, const pcep::Message& message) {
  const pcep::Lsp& object = *message.First<pcep::Lsp>();
  const Offer& offer = witness_.NoteOffer(
      {.pce = name_, .session = connections_, .shuts = trust_.may_shut && !object.administrative},
      message);
  unanswered_[last_srp_id_].offer = &offer;
  if (offer.shuts) witness_.AllowShutdown(lsp);
  const bool first = updated_.insert(object.plsp_id).second;
  if (offer.paths == 0 && (trust_.empty_update == v1::EMPTY_UPDATE_TEAR_DOWN ||
                           (trust_.empty_update != v1::EMPTY_UPDATE_KEEP && !first))) {
    witness_.AllowTeardown(lsp);
  }
  Send(message);
}

void ModelPce::Update(const KnownLsp& known) {
  const uint32_t id = stage_.Percent(3) ? 9999 : known.lsp().plsp_id;
  pcep::Message message{MessageType::kPcUpd, {NewSrp(known.type(), id)}};
  message.Add(pcep::Lsp{
      .plsp_id = id, .delegate = true, .administrative = !omits_a_flag_ && stage_.Percent(90)});
  AddExtras(&known, message);
  if (stage_.Percent(70)) RepeatPolicy(known.report, message);
  stage_.Percent(8) ? message.Add(pcep::Ero{}) : AddPaths(known.type(), 3, message);
  AddAttributes(known.type(), message);
  SendOffer(*known.lsp().symbolic_name, message);
}

void ModelPce::Acknowledge() {
  // An operator who has such a PCE does not let its empty updates tear paths down.
  if (!terms_.flags.update || trust_.empty_update == v1::EMPTY_UPDATE_TEAR_DOWN) return;
  acknowledgement_due_ = !database_.synced();
  if (acknowledgement_due_) return;
  for (const auto& [id, known] : database_.lsps()) {
    if (!known.lsp().delegate || updated_.contains(id) || !terms_.For(known.type()).allowed)
      continue;
    stage_.Note("acknowledgements");
    const bool enabled = trust_.may_shut || !omits_a_flag_;
    SendOffer(
        *known.lsp().symbolic_name,
        {MessageType::kPcUpd,
         {NewSrp(known.type(), id),
          pcep::Lsp{.plsp_id = id, .delegate = true, .administrative = enabled}, pcep::Ero{}}});
  }
}

void ModelPce::Initiate() {
  const auto type = stage_.OneOf({PathSetupType::kSrMpls, PathSetupType::kSrMpls,
                                  PathSetupType::kSrv6, PathSetupType::kRsvpTe});
  if (!terms_.For(type).allowed) return;
  const bool ipv6 = stage_.Percent(25);
  const pcep::Address endpoint = NodeAddress(stage_.Below(3), ipv6);
  pcep::Message message{MessageType::kPcInitiate, {NewSrp(type, 0)}};
  // Few names, so that they meet each other's and the configured ones.
  const std::string name = fmt::format("{}{}", stage_.Percent(90) ? 'p' : 'l', stage_.Below(5));
  message.Add(pcep::Lsp{.delegate = true, .administrative = !omits_a_flag_, .symbolic_name = name});
  AddExtras(nullptr, message);
  // RFC 9862 section 4.4: the path may end elsewhere than its policy does.
  message.Add(pcep::EndPoints{Headend(ipv6), stage_.Percent(25) ? NodeAddress(7, ipv6) : endpoint},
              pcep::kMandatory);
  AddPaths(type, 3, message);
  if (type != PathSetupType::kRsvpTe && terms_.HasAssociation(pcep::association_types::kSrPolicy)) {
    message.Add(pcep::Association{
        .type = pcep::association_types::kSrPolicy,
        .id = 1,
        .source = Headend(ipv6),
        .policy_id = pcep::SrPolicyId{stage_.Between(1, 3), endpoint},
        .candidate_path_id = pcep::CandidatePathId{.protocol_origin = pcep::protocol_origins::kPcep,
                                                   .discriminator = stage_.Unique()}});
  }
  AddAttributes(type, message);
  SendOffer(name, message);
}

void ModelPce::Remove(uint32_t plsp_id, PathSetupType type) {
  pcep::Object srp = NewSrp(type, plsp_id);
  srp.As<pcep::Srp>()->remove = true;
  Send({MessageType::kPcInitiate, {srp, pcep::Lsp{.plsp_id = plsp_id}}});
}

// Gives a delegation back, or asks for one.
void ModelPce::AskAbout(const KnownLsp& known) {
  const uint32_t id = known.lsp().plsp_id;
  pcep::Object srp = NewSrp(known.type(), id);
  if (known.lsp().delegate) {
    stage_.Note("delegations returned");
    declined_.insert(id);
  } else if (known.lsp().create && terms_.flags.instantiation && stage_.Percent(50)) {
    // RFC 8281 section 6.
    stage_.Note("adoptions asked");
    return Send({MessageType::kPcInitiate, {srp, pcep::Lsp{.plsp_id = id}, pcep::Ero{}}});
  } else {
    stage_.Note("control requests");
    srp.As<pcep::Srp>()->control_request = true;
  }
  Send({MessageType::kPcUpd, {srp, pcep::Lsp{.plsp_id = id, .administrative = true}, pcep::Ero{}}});
}

// RFC 8232 sections 5.2 and 6.2.
void ModelPce::Trigger(uint32_t plsp_id) {
  stage_.Note("sync triggers");
  Send({MessageType::kPcUpd,
        {NewSrp(PathSetupType::kRsvpTe, plsp_id), pcep::Lsp{.plsp_id = plsp_id, .sync = true},
         pcep::Ero{}}});
  if (plsp_id == 0) sync_srp_id_ = last_srp_id_;
}

void ModelPce::SetOverloaded(bool overloaded) {
  overloaded_ = overloaded;
  pcep::Notification note{.code = overloaded ? pcep::notifications::kOverloaded
                                             : pcep::notifications::kNoLongerOverloaded};
  if (overloaded && stage_.Percent(50)) note.overload_duration = stage_.Between(1, 5);
  Send({MessageType::kPcNtf, {note}});
}

void ModelPce::Act() {
  if (!up_ || !terms_.stateful || !database_.synced() || sync_srp_id_ != 0) return;
  const KnownLsp* known = nullptr;
  // It prefers its own, but not always.
  for (int tries = 0; tries < 3 && !database_.lsps().empty(); ++tries) {
    known = &stage_.AnyIn(database_.lsps()).second;
    if (known->lsp().delegate) break;
  }
  if (known != nullptr && !terms_.For(known->type()).allowed) known = nullptr;
  const bool may_update = known != nullptr && terms_.flags.update;
  const uint32_t roll = stage_.Below(100);
  if (roll < 45) {
    if (may_update) Update(*known);
  } else if (roll < 70) {
    if (terms_.flags.instantiation) Initiate();
  } else if (roll < 80) {
    if (known != nullptr && terms_.flags.instantiation) {
      Remove(stage_.Percent(15) ? 0 : known->lsp().plsp_id, known->type());
    }
  } else if (roll < 92) {
    if (may_update) AskAbout(*known);
  } else if (roll < 96) {
    if (terms_.flags.triggered_resync) {
      Trigger(known != nullptr && stage_.Percent(50) ? known->lsp().plsp_id : 0);
    }
  } else {
    SetOverloaded(!overloaded_);
  }
  Serve();
}

}  // namespace pcc::sim
