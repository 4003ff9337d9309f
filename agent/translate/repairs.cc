#include "agent/translate/repairs.h"

#include <algorithm>

#include "agent/translate/route_layout.h"
#include "pcep/wire/codec.h"

namespace pcc {
namespace {

// The type that Cisco's routers gave the SR subobject before RFC 8664 section 4.3.1 gave it 36.
constexpr uint8_t kEarlySrType = 5;

// Sets flag F and the NAI type by the subobject's length, which shows whether there is a NAI.
// OpenDaylight cannot write NAI type 0, and sets F on every SRv6 SID.
void GoByLength(pcep::UnknownSubobject& hop, const Quirks& quirks) {
  namespace layout = route_layout;
  constexpr uint8_t kSrv6Structure = 0x04;
  constexpr size_t kStructureSize = 8;
  pcep::Bytes& body = hop.body;
  if (body.size() < 2) return;
  const bool sr = hop.type == layout::kSr;
  uint8_t& flags = body[1];
  if ((flags & (sr ? layout::kSrNoSid : layout::kSrv6NoSid)) != 0) return;
  const size_t structure = !sr && (flags & kSrv6Structure) != 0 ? kStructureSize : 0;
  const size_t sid_end = sr ? 6 : 22;
  const size_t rest = sr ? ((flags & layout::kAlgorithm) != 0 ? 4 : 0) : structure;
  const uint8_t no_nai = sr ? layout::kSrNoNai : layout::kSrv6NoNai;
  const bool contradicts = ((flags & no_nai) != 0) == (body[0] >> 4 != 0);
  if (!contradicts || body.size() < sid_end + rest) return;
  if (body.size() == sid_end + rest) {
    flags |= no_nai;
    body[0] &= 0x0F;
  } else if (body[0] >> 4 != 0) {
    flags &= ~no_nai;
    const auto after_sid = body.begin() + static_cast<ptrdiff_t>(sid_end);
    if (quirks.structure_before_nai) std::rotate(after_sid, after_sid + structure, body.end());
  }
}

bool MayBeRepaired(const pcep::Object& object, const Quirks& quirks) {
  const auto* ero = object.As<pcep::Ero>();
  if (ero == nullptr || (!object.fault && !quirks.early_sr_subobject)) return false;
  return std::ranges::any_of(ero->subobjects, [](const pcep::Subobject& hop) {
    return std::holds_alternative<pcep::UnknownSubobject>(hop);
  });
}

// Leaves the route, and its fault, alone unless all of it can be mended.
void RepairRoute(pcep::Object& object, const Quirks& quirks) {
  std::vector<pcep::Subobject> hops = object.As<pcep::Ero>()->subobjects;
  for (pcep::Subobject& subobject : hops) {
    auto* hop = std::get_if<pcep::UnknownSubobject>(&subobject);
    if (hop == nullptr) continue;
    if (hop->type == kEarlySrType && quirks.early_sr_subobject) hop->type = route_layout::kSr;
    if (hop->type == route_layout::kSr || hop->type == route_layout::kSrv6)
      GoByLength(*hop, quirks);
  }
  const pcep::Bytes bytes = pcep::EncodeSubobjects(hops);
  // The decoder stops at a hop that it cannot frame, and a route is never taken in part.
  if (bytes.size() + pcep::kHeaderSize != object.length) return;
  auto mended = pcep::DecodeSubobjects(bytes, pcep::RouteKind::kEro);
  if (!mended) return;
  object.As<pcep::Ero>()->subobjects = std::move(*mended);
  object.fault.reset();
}

// A return of the delegation (RFC 8231 section 5.7.3) or a resync (RFC 8232 section 6.2) has no use
// for the ERO that the grammar requires.
bool LacksIdleEro(const pcep::Unit& unit) {
  if (unit.kind != pcep::UnitKind::kUpdate || !unit.verdict.refused()) return false;
  const auto* lsp = unit.First<pcep::Lsp>();
  return unit.verdict.code == pcep::errors::kEroMissing && lsp != nullptr &&
         unit.First<pcep::Ero>() == nullptr && (!lsp->delegate || lsp->sync);
}

}  // namespace

bool Repair::IsNeeded(const pcep::Message& message, std::span<const pcep::Unit> units,
                      const Switches& switches) {
  const auto has_bad_route = [&](const pcep::Object& object) {
    return MayBeRepaired(object, switches.quirks);
  };
  return !switches.strict && (std::ranges::any_of(units, LacksIdleEro) ||
                              std::ranges::any_of(message.objects, has_bad_route));
}

Repair::Repair(const pcep::Message& message, std::span<const pcep::Unit> units)
    : units_left_(units), mended_{.type = message.type} {
  mended_.objects.reserve(message.objects.size() + units.size());
}

void Repair::Continue(const Quirks& quirks, size_t most) {
  for (; !complete(); units_left_ = units_left_.subspan(1), objects_copied_ = 0) {
    const pcep::Unit& unit = units_left_.front();
    for (; objects_copied_ < unit.objects.size(); ++objects_copied_) {
      if (most-- == 0) return;
      pcep::Object& copy = mended_.objects.emplace_back(unit.objects[objects_copied_]);
      if (MayBeRepaired(copy, quirks)) RepairRoute(copy, quirks);
    }
    if (LacksIdleEro(unit)) mended_.Add(pcep::Ero{});
  }
}

}  // namespace pcc
