// What a model PCE asks of the PCC.
#include <fmt/format.h>

#include <algorithm>

#include "tests/sim/model_pce.h"

namespace pcc::sim {
namespace {

using pcep::MessageType;
using pcep::PathSetupType;

constexpr pcep::Address kRouter = pcep::Address::FromIpv4(0xC0000201);

}  // namespace

pcep::Object ModelPce::NewSrp(PathSetupType type) {
  unanswered_.insert(++last_srp_id_);
  pcep::Srp srp{.srp_id = last_srp_id_};
  if (type != PathSetupType::kRsvpTe) srp.path_setup_type = type;
  return {srp, pcep::kMandatory};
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
  constexpr uint16_t kDisjoint = pcep::association_types::kDisjoint;
  if (known != nullptr && terms_.HasAssociation(kDisjoint) && stage_.Percent(15)) {
    const auto id = stage_.OneOf<uint16_t>({1, 2, 3});
    message.Add(pcep::Association{.type = kDisjoint,
                                  .id = id,
                                  .source = kRouter,
                                  .remove = known->groups.contains({kDisjoint, id}),
                                  .disjointness = pcep::Disjointness{.link = true}});
  }
}

void ModelPce::Update(const KnownLsp& known) {
  pcep::Message message{MessageType::kPcUpd, {NewSrp(known.type())}};
  message.Add(pcep::Lsp{.plsp_id = stage_.Percent(3) ? 9999 : known.lsp().plsp_id,
                        .delegate = true,
                        .administrative = stage_.Percent(95)});
  AddExtras(&known, message);
  for (const pcep::Object& object : known.report) {
    const auto* group = object.As<pcep::Association>();
    if (group != nullptr && group->policy_id && terms_.HasAssociation(group->type)) {
      message.Add(*group);
    }
  }
  stage_.Percent(5) ? message.Add(pcep::Ero{}) : AddPaths(known.type(), 3, message);
  if (terms_.For(known.type()).algorithm && stage_.Percent(10)) {
    message.Add(pcep::Lspa{.sr_algorithm = pcep::SrAlgorithm{129}});
  }
  if (stage_.Percent(15)) message.Add(pcep::Bandwidth{static_cast<float>(stage_.Below(5000))});
  Send(message);
}

void ModelPce::Initiate() {
  const auto type = stage_.OneOf({PathSetupType::kSrMpls, PathSetupType::kSrMpls,
                                  PathSetupType::kSrv6, PathSetupType::kRsvpTe});
  if (!terms_.For(type).allowed) return;
  const pcep::Address endpoint = pcep::Address::FromIpv4(0xC0000200 + stage_.Between(2, 4));
  pcep::Message message{MessageType::kPcInitiate, {NewSrp(type)}};
  // Few names, so that they meet each other's and the configured ones.
  message.Add(pcep::Lsp{
      .delegate = true,
      .administrative = true,
      .symbolic_name = fmt::format("{}{}", stage_.Percent(90) ? 'p' : 'l', stage_.Below(5))});
  AddExtras(nullptr, message);
  message.Add(pcep::EndPoints{kRouter, endpoint}, pcep::kMandatory);
  AddPaths(type, 3, message);
  if (type != PathSetupType::kRsvpTe && terms_.HasAssociation(pcep::association_types::kSrPolicy)) {
    message.Add(pcep::Association{
        .type = pcep::association_types::kSrPolicy,
        .id = 1,
        .source = kRouter,
        .policy_id = pcep::SrPolicyId{stage_.Between(1, 3), endpoint},
        .candidate_path_id = pcep::CandidatePathId{.protocol_origin = pcep::protocol_origins::kPcep,
                                                   .discriminator = stage_.Unique()}});
  }
  Send(message);
}

void ModelPce::Remove(uint32_t plsp_id, PathSetupType type) {
  pcep::Object srp = NewSrp(type);
  srp.As<pcep::Srp>()->remove = true;
  Send({MessageType::kPcInitiate, {srp, pcep::Lsp{.plsp_id = plsp_id}}});
}

// Gives a delegation back, or asks for one.
void ModelPce::AskAbout(const KnownLsp& known) {
  const uint32_t id = known.lsp().plsp_id;
  pcep::Object srp = NewSrp(known.type());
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
  Send(
      {MessageType::kPcUpd,
       {NewSrp(PathSetupType::kRsvpTe), pcep::Lsp{.plsp_id = plsp_id, .sync = true}, pcep::Ero{}}});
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
