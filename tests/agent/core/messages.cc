#include "tests/agent/core/messages.h"

#include <utility>

namespace pcc::test {

using pcep::MessageType;
using pcep::PathSetupType;

pcep::Address Ip(const char* text) { return pcep::Address::Parse(text).value(); }

pcep::Open PceOpen() {
  pcep::Open open{.flags = pcep::kOpenRefreshFlag};
  open.tlvs.stateful = {.update = true, .instantiation = true};
  open.tlvs.path_setup = {
      .types = {PathSetupType::kRsvpTe, PathSetupType::kSrMpls, PathSetupType::kSrv6},
      .sr = pcep::SrCapability(),
      .srv6 = pcep::Srv6Capability()};
  open.tlvs.association_types = {pcep::association_types::kPathProtection,
                                 pcep::association_types::kDisjoint};
  open.tlvs.multipath = {.weight = true};
  return open;
}

pcep::Open PceOpen(const std::function<void(pcep::OpenTlvs&)>& edit) {
  pcep::Open open = PceOpen();
  edit(open.tlvs);
  return open;
}

pcep::Open PolicyOpen() {
  return PceOpen([](pcep::OpenTlvs& tlvs) {
    tlvs.association_types->push_back(pcep::association_types::kSrPolicy);
    tlvs.sr_policy = {true, true, true, true};
  });
}

pcep::Open SyncOpen(const std::string& flags) {
  return PceOpen([&](pcep::OpenTlvs& tlvs) {
    tlvs.stateful->include_db_version = flags.contains('S');
    tlvs.stateful->delta_sync = flags.contains('D');
    tlvs.stateful->triggered_resync = flags.contains('T');
    tlvs.stateful->triggered_initial_sync = flags.contains('F');
  });
}

pcep::Ero Labels(const std::vector<uint32_t>& labels) {
  pcep::Ero ero;
  for (const uint32_t label : labels) {
    ero.subobjects.emplace_back(pcep::SrSubobject::FromLabel(label));
  }
  return ero;
}

pcep::Ero Sids(const std::vector<const char*>& sids) {
  pcep::Ero ero;
  for (const char* sid : sids) ero.subobjects.emplace_back(pcep::Srv6Subobject{.sid = Ip(sid)});
  return ero;
}

pcep::Ero Addresses(const std::vector<const char*>& addresses) {
  pcep::Ero ero;
  for (const char* address : addresses) {
    ero.subobjects.emplace_back(pcep::PrefixSubobject{.address = Ip(address), .prefix_length = 32});
  }
  return ero;
}

Objects TwoPaths(const Objects& more) {
  Objects objects = {pcep::PathAttrib{.path_id = 1}, Labels({16005}),
                     pcep::PathAttrib{.path_id = 2}, Labels({16006})};
  objects.insert(objects.end(), more.begin(), more.end());
  return objects;
}

pcep::Association Policy(const std::function<void(pcep::Association&)>& edit) {
  pcep::Association policy{.type = pcep::association_types::kSrPolicy,
                           .id = 1,
                           .source = Ip("192.0.2.1"),
                           .policy_id = pcep::SrPolicyId{100, Ip("192.0.2.3")},
                           .candidate_path_id = pcep::CandidatePathId{10, 0, Ip("192.0.2.101"), 1},
                           .preference = 300};
  if (edit) edit(policy);
  return policy;
}

pcep::Association Disjoint(uint16_t id, pcep::Disjointness kind) {
  return {.type = pcep::association_types::kDisjoint,
          .id = id,
          .source = Ip("192.0.2.1"),
          .disjointness = kind};
}

pcep::Association Protection(uint16_t id, pcep::PathProtection role) {
  return {.type = pcep::association_types::kPathProtection,
          .id = id,
          .source = Ip("192.0.2.1"),
          .path_protection = role};
}

pcep::Object DelayDifference(float value, bool bound, pcep::ObjectFlags flags) {
  return {pcep::Metric{pcep::metric_types::kDelayDifference, value, bound, !bound}, flags};
}

Request::Request(MessageType type, pcep::Lsp lsp, const Objects& rest)
    : message_{
          type,
          {pcep::Srp{.srp_id = 7, .path_setup_type = PathSetupType::kSrMpls}, std::move(lsp)}} {
  message_.objects.insert(message_.objects.end(), rest.begin(), rest.end());
}

Request& Request::Srp(const std::function<void(pcep::Srp&)>& edit) {
  edit(*message_.objects[0].As<pcep::Srp>());
  return *this;
}

Request& Request::Lsp(const std::function<void(pcep::Lsp&)>& edit) {
  edit(*message_.objects[1].As<pcep::Lsp>());
  return *this;
}

Request& Request::Type(PathSetupType type) {
  return Srp([&](pcep::Srp& srp) { srp.path_setup_type = type; });
}

Request& Request::Bind(const std::vector<pcep::Binding>& bindings) {
  return Lsp([&](pcep::Lsp& lsp) { lsp.bindings = bindings; });
}

Request& Request::Without(pcep::ObjectClass object_class) {
  std::erase_if(message_.objects,
                [&](const pcep::Object& object) { return object.object_class() == object_class; });
  return *this;
}

Request Update(uint32_t plsp_id, const Objects& rest) {
  return {
      MessageType::kPcUpd, {.plsp_id = plsp_id, .delegate = true, .administrative = true}, rest};
}

Request Create(const std::string& name, const Objects& rest) {
  Objects objects = rest;
  if (pcep::First<pcep::EndPoints>(rest) == nullptr) {
    objects.insert(objects.begin(), pcep::EndPoints{Ip("192.0.2.1"), Ip("192.0.2.3")});
  }
  return {MessageType::kPcInitiate,
          {.delegate = true, .administrative = true, .symbolic_name = name},
          objects};
}

Request Remove(uint32_t plsp_id) {
  return TakeOver(plsp_id).Srp([](pcep::Srp& srp) { srp.remove = true; });
}

Request TakeOver(uint32_t plsp_id) { return {MessageType::kPcInitiate, {.plsp_id = plsp_id}, {}}; }

Request GiveBack(uint32_t plsp_id) {
  return {MessageType::kPcUpd, {.plsp_id = plsp_id}, {pcep::Ero()}};
}

Request AskControl(uint32_t plsp_id) {
  return GiveBack(plsp_id).Srp([](pcep::Srp& srp) { srp.control_request = true; });
}

Request Resync(uint32_t plsp_id) {
  return GiveBack(plsp_id).Lsp([](pcep::Lsp& lsp) { lsp.sync = true; });
}

pcep::Message Reply(uint32_t request_id, const Objects& rest) {
  pcep::Message reply{MessageType::kPcRep};
  reply.Add(pcep::Rp{.request_id = request_id, .path_setup_type = PathSetupType::kSrMpls},
            pcep::kMandatory);
  reply.objects.insert(reply.objects.end(), rest.begin(), rest.end());
  return reply;
}

pcep::Message Notify(const Objects& objects) { return {MessageType::kPcNtf, objects}; }

pcep::Message Refresh(const pcep::Open& open) {
  return Notify({pcep::Notification{.code = pcep::notifications::kOpenRefresh, .tlvs = open.tlvs}});
}

pcep::Message Error(const Objects& objects) { return {MessageType::kPcErr, objects}; }

}  // namespace pcc::test
