#include "agent/core/checkpoint.h"

#include <fmt/core.h>

#include "agent/core/lsp.h"
#include "agent/translate/associations.h"
#include "agent/translate/bindings.h"
#include "agent/translate/constraints.h"

namespace pcc {
namespace {

constexpr char kCheckpointVersion = 1;

bool AreUsable(const stored::Attributes& overrides) {
  const v1::CandidatePath& candidate = overrides.candidate_path();
  return CheckConstraints(overrides.constraints()) &&
         ToAssociations(overrides.associations(), pcep::Address::FromIpv4(1)) &&
         overrides.binding_sids_size() <= kMaxBindings &&
         candidate.policy_name().size() <= LspNames::kMaxSize &&
         candidate.name().size() <= LspNames::kMaxSize;
}

}  // namespace

uint32_t StableHash(std::string_view bytes) {
  uint32_t hash = 2166136261;
  for (const unsigned char byte : bytes) hash = (hash ^ byte) * 16777619;
  return hash;
}

void EncodeCheckpoint(const stored::Checkpoint& checkpoint, std::string& out) {
  out.assign(1, kCheckpointVersion);
  checkpoint.AppendToString(&out);
}

std::expected<stored::Checkpoint, std::string> DecodeCheckpoint(std::string_view bytes) {
  if (bytes.empty()) return std::unexpected("it is empty");
  if (bytes[0] != kCheckpointVersion) {
    return std::unexpected(fmt::format("its version, {}, is unknown", uint8_t(bytes[0])));
  }
  bytes.remove_prefix(1);
  stored::Checkpoint checkpoint;
  if (bytes.size() > pcep::kMaxMessageSize ||
      !checkpoint.ParseFromArray(bytes.data(), static_cast<int>(bytes.size()))) {
    return std::unexpected("it is damaged");
  }
  if (checkpoint.plsp_id() == 0 || checkpoint.plsp_id() > kMaxPlspId ||
      checkpoint.wire_name().size() > LspNames::kMaxSize ||
      !v1::PolicyEncoding_IsValid(checkpoint.creator_encoding()) ||
      (checkpoint.has_overrides() && !AreUsable(checkpoint.overrides()))) {
    return std::unexpected("it holds an impossible value");
  }
  return checkpoint;
}

}  // namespace pcc
