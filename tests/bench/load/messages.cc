#include "tests/bench/load/messages.h"

#include "tests/bench/load/common.h"

namespace bench {
namespace {

constexpr auto kSrMpls = pcep::PathSetupType::kSrMpls;

// RFC 8231 sections 7.3 and 7.3.1.
void ReadLspObject(pcep::Reader body, Report& report) {
  constexpr uint16_t kIpv4Identifiers = 18;
  const auto word = body.Read<uint32_t>();
  const auto state = static_cast<pcep::OperationalState>(word >> 4 & 7);
  report.plsp_id = word >> 12;
  report.delegate = (word & 1) != 0;
  report.sync = (word & 2) != 0;
  report.remove = (word & 4) != 0;
  report.up = state == pcep::OperationalState::kUp || state == pcep::OperationalState::kActive;
  while (!body.empty()) {
    const auto type = body.Read<uint16_t>();
    pcep::Reader value = body.Sub((body.Read<uint16_t>() + 3U) & ~3U);
    if (type != kIpv4Identifiers) continue;
    value.Take(12);
    report.endpoint = value.Read<uint32_t>();
  }
  if (!body.ok()) Fail("a malformed LSP object");
}

// RFC 8664 section 4.3.1. Returns 0 for any other hop.
uint32_t ReadLabelHop(pcep::Reader& route) {
  constexpr uint8_t kSrHop = 36;
  const bool is_sr = route.Read<uint8_t>() == kSrHop;
  pcep::Reader hop = route.Sub(route.Read<uint8_t>() - size_t{2});
  const bool is_label = (hop.Read<uint16_t>() & 1) != 0;
  return is_sr && is_label ? hop.Read<uint32_t>() >> 12 : 0;
}

uint32_t ReadOwnLabel(pcep::Reader route) {
  for (const uint32_t shared : kSharedLabels) {
    if (ReadLabelHop(route) != shared) return 0;
  }
  const uint32_t label = ReadLabelHop(route);
  return route.empty() ? label : 0;
}

}  // namespace

void ReadReports(pcep::ByteView message, std::vector<Report>& reports) {
  reports.clear();
  pcep::Reader objects(message.subspan(pcep::kHeaderSize));
  uint32_t srp_id = 0;
  while (!objects.empty()) {
    const auto header = objects.Read<uint32_t>();
    const auto object_class = static_cast<pcep::ObjectClass>(header >> 24);
    pcep::Reader body = objects.Sub((header & 0xFFFF) - pcep::kHeaderSize);
    if (object_class == pcep::ObjectClass::kSrp) {
      body.Take(4);
      srp_id = body.Read<uint32_t>();
    } else if (object_class == pcep::ObjectClass::kLsp) {
      reports.push_back({.srp_id = std::exchange(srp_id, 0)});
      ReadLspObject(body, reports.back());
    } else if (object_class == pcep::ObjectClass::kEro && !reports.empty()) {
      reports.back().label = ReadOwnLabel(body);
    }
  }
  if (!objects.ok() || reports.empty()) Fail("a malformed PCRpt");
}

uint32_t MsdOf(const pcep::OpenTlvs& tlvs) {
  return tlvs.path_setup && tlvs.path_setup->sr ? tlvs.path_setup->sr->msd : 0;
}

template <typename... T>
void Outbox::Add(pcep::MessageType type, const T&... objects) {
  pcep::Writer writer(bytes_);
  writer.BeginMessage(type);
  (pcep::Write(writer, objects, {.processing = type != pcep::MessageType::kOpen}), ...);
  if (!writer.EndMessage()) Fail("cannot encode a {}", pcep::Name(type));
}

const pcep::Ero& Outbox::Route(uint32_t label) {
  route_.subobjects.clear();
  for (const uint32_t each : {kSharedLabels[0], kSharedLabels[1], label}) {
    route_.subobjects.emplace_back(pcep::SrSubobject::FromLabel(each));
  }
  return route_;
}

void Outbox::Bare(pcep::MessageType type) { Add(type); }

void Outbox::Open() {
  // No database versions, so every synchronisation is a full one.
  pcep::Open open{.flags = pcep::kOpenRefreshFlag, .keepalive = 60, .dead_timer = 240};
  open.tlvs.stateful = {.update = true, .instantiation = true};
  open.tlvs.path_setup = {.types = {kSrMpls}, .sr = pcep::SrCapability{}};
  open.tlvs.association_types = std::vector{pcep::association_types::kSrPolicy};
  open.tlvs.sr_policy.emplace();
  Add(pcep::MessageType::kOpen, open);
}

void Outbox::Reply(const pcep::Rp& request, uint32_t label) {
  Add(pcep::MessageType::kPcRep, request, Route(label));
}

void Outbox::Update(uint32_t srp_id, uint32_t plsp_id, uint32_t label) {
  Add(pcep::MessageType::kPcUpd, pcep::Srp{.srp_id = srp_id, .path_setup_type = kSrMpls},
      pcep::Lsp{.plsp_id = plsp_id, .delegate = true, .administrative = true}, Route(label));
}

void Outbox::Create(uint32_t srp_id, uint32_t policy, bool with_association) {
  constexpr auto kType = pcep::MessageType::kPcInitiate;
  const std::string name = PolicyName(policy);
  const pcep::Srp srp{.srp_id = srp_id, .path_setup_type = kSrMpls};
  const pcep::Lsp lsp{.delegate = true, .administrative = true, .symbolic_name = name + "/CP"};
  const pcep::EndPoints ends{pcep::Address::FromIpv4(kHeadend),
                             pcep::Address::FromIpv4(kFirstEndpoint + policy)};
  if (!with_association) return Add(kType, srp, lsp, ends, Route(OwnLabel(policy)));
  Add(kType, srp, lsp, ends, Route(OwnLabel(policy)),
      pcep::Association{.type = pcep::association_types::kSrPolicy,
                        .id = 1,
                        .source = ends.source,
                        .policy_id = {{1, ends.destination}},
                        .policy_name = name,
                        .candidate_path_id = {{pcep::protocol_origins::kPcep, 0, ends.source, 1}},
                        .candidate_path_name = "CP",
                        .preference = 100});
}

void Outbox::Remove(uint32_t srp_id, uint32_t plsp_id) {
  Add(pcep::MessageType::kPcInitiate,
      pcep::Srp{.srp_id = srp_id, .remove = true, .path_setup_type = kSrMpls},
      pcep::Lsp{.plsp_id = plsp_id, .delegate = true});
}

}  // namespace bench
