#include "pcep/wire/errors.h"

#include <fmt/format.h>

#include <span>
#include <type_traits>
#include <utility>

namespace pcep {
namespace {

template <typename Key>
struct Words {
  Key key;
  const char* text;
};

// Every entry of the IANA registry. Value 0 describes the type as a whole.
constexpr Words<ErrorCode> kErrorWords[] = {
    {{1, 0}, "session establishment failed"},
    {{1, 1}, "invalid Open, or another message first"},
    {{1, 2}, "no Open before the OpenWait timer expired"},
    {{1, 3}, "session parameters unacceptable and not negotiable"},
    {{1, 4}, "session parameters unacceptable but negotiable"},
    {{1, 5}, "second Open still unacceptable"},
    {{1, 6}, "proposed session parameters unacceptable"},
    {{1, 7}, "no Keepalive or PCErr before the KeepWait timer expired"},
    {{1, 8}, "PCEP version not supported"},
    {{2, 0}, "capability not supported"},
    {{3, 0}, "unknown object"},
    {{3, 1}, "unknown object class"},
    {{3, 2}, "unknown object type"},
    {{4, 0}, "unsupported object"},
    {{4, 1}, "unsupported object class"},
    {{4, 2}, "unsupported object type"},
    {{4, 4}, "unsupported parameter"},
    {{4, 5}, "unsupported network performance constraint"},
    {{4, 6}, "generalized bandwidth not supported"},
    {{4, 7}, "unsupported generalized endpoint type"},
    {{4, 8}, "unsupported TLV in a generalized endpoint"},
    {{4, 9}, "unsupported routing granularity"},
    {{5, 0}, "policy violation"},
    {{5, 1}, "policy forbids asking for a computed metric"},
    {{5, 2}, "policy forbids asking for a strict path"},
    {{5, 3}, "policy forbids the objective function"},
    {{5, 4}, "policy forbids asking which objective function was used"},
    {{5, 5}, "policy forbids global concurrent optimization"},
    {{5, 6}, "policy forbids monitoring"},
    {{5, 7}, "policy forbids P2MP computation"},
    {{5, 8}, "policy forbids the network performance constraint"},
    {{5, 255}, "metric type not supported with this path setup type"},
    {{6, 0}, "mandatory object missing"},
    {{6, 1}, "RP object missing"},
    {{6, 2}, "RRO missing from a reoptimization request"},
    {{6, 3}, "END-POINTS object missing"},
    {{6, 4}, "MONITORING object missing"},
    {{6, 8}, "LSP object missing"},
    {{6, 9}, "ERO missing"},
    {{6, 10}, "SRP object missing"},
    {{6, 11}, "LSP-IDENTIFIERS TLV missing"},
    {{6, 12}, "LSP-DB-VERSION TLV missing"},
    {{6, 13}, "S2LS object missing"},
    {{6, 14}, "P2MP-LSP-IDENTIFIERS TLV missing"},
    {{6, 15}, "DISJOINTNESS-CONFIGURATION TLV missing"},
    {{6, 16}, "scheduling TLV missing"},
    {{6, 17}, "CCI object missing"},
    {{6, 18}, "VIRTUAL-NETWORK TLV missing"},
    {{6, 19}, "native IP object missing"},
    {{6, 20}, "LABEL-REQUEST TLV missing"},
    {{6, 21}, "mandatory SR Policy TLV missing"},
    {{6, 22}, "SR Policy association missing"},
    {{7, 0}, "a request of a synchronized set is missing"},
    {{8, 0}, "unknown request"},
    {{9, 0}, "second session with the same peer"},
    {{9, 1}, "second session with the same peer"},
    {{10, 0}, "invalid object"},
    {{10, 1}, "P flag clear where it must be set"},
    {{10, 2}, "bad label value"},
    {{10, 3}, "too many SR-ERO subobjects"},
    {{10, 4}, "bad label format"},
    {{10, 5}, "ERO mixes SR with other subobjects"},
    {{10, 6}, "SR-ERO subobject has neither SID nor NAI"},
    {{10, 7}, "SR-RRO subobject has neither SID nor NAI"},
    {{10, 8}, "SYMBOLIC-PATH-NAME TLV missing"},
    {{10, 9}, "MSD exceeds the session's"},
    {{10, 10}, "RRO mixes SR with other subobjects"},
    {{10, 11}, "malformed object"},
    {{10, 12}, "SR-PCE-CAPABILITY sub-TLV missing"},
    {{10, 13}, "unsupported NAI type in an SR subobject"},
    {{10, 14}, "unknown SID"},
    {{10, 15}, "NAI cannot be resolved to a SID"},
    {{10, 16}, "SRGB not found"},
    {{10, 17}, "SID index beyond the SRGB"},
    {{10, 18}, "SRLB not found"},
    {{10, 19}, "SID index beyond the SRLB"},
    {{10, 20}, "SR subobjects mix kinds of SID"},
    {{10, 21}, "MSD is zero"},
    {{10, 22}, "S2LS and LSP objects disagree on the operational state"},
    {{10, 23}, "incompatible objective functions in a hierarchy of PCEs"},
    {{10, 24}, "bad generalized bandwidth"},
    {{10, 25}, "unsupported LSP protection flags"},
    {{10, 26}, "unsupported secondary LSP protection flags"},
    {{10, 27}, "unsupported link protection type"},
    {{10, 28}, "LABEL-SET TLV has the O bit outside a reoptimization"},
    {{10, 29}, "LABEL-SET TLV has both the O and L bits"},
    {{10, 30}, "LABEL-SET TLV with the O bit has the wrong format"},
    {{10, 31}, "GMPLS-CAPABILITY TLV missing"},
    {{10, 32}, "incompatible objective function"},
    {{10, 33}, "PCECC capability sub-TLV missing"},
    {{10, 34}, "SRv6-PCE-CAPABILITY sub-TLV missing"},
    {{10, 35}, "SRv6-RRO subobject has neither SID nor NAI"},
    {{10, 36}, "RRO mixes SRv6 with other subobjects"},
    {{10, 37}, "invalid SRv6 SID structure"},
    {{10, 38}, "conflicting path ID"},
    {{10, 39}, "PCECC native IP capability bit not set"},
    {{10, 40}, "too many SRv6-ERO subobjects"},
    {{10, 41}, "unsupported NAI type in an SRv6 subobject"},
    {{10, 42}, "SRv6-ERO subobject has neither SID nor NAI"},
    {{10, 43}, "ERO mixes SRv6 with other subobjects"},
    {{10, 44}, "SRPOLICY-CAPABILITY TLV missing"},
    {{10, 45}, "unexpected PATH-ATTRIB object"},
    {{11, 0}, "unknown EXRS subobject"},
    {{12, 0}, "Diffserv-aware TE error"},
    {{12, 1}, "unsupported class type"},
    {{12, 2}, "invalid class type"},
    {{12, 3}, "class type and setup priority are not a configured TE class"},
    {{13, 0}, "BRPC procedure failed"},
    {{13, 1}, "a PCE along the domain path does not support BRPC"},
    {{15, 0}, "global concurrent optimization failed"},
    {{15, 1}, "not enough memory for global concurrent optimization"},
    {{15, 2}, "global concurrent optimization not supported"},
    {{16, 0}, "P2MP capability error"},
    {{16, 1}, "not enough memory for the P2MP computation"},
    {{16, 2}, "the PCE cannot compute P2MP paths"},
    {{17, 0}, "P2MP END-POINTS error"},
    {{17, 1}, "no END-POINTS with leaf type 2"},
    {{17, 2}, "no END-POINTS with leaf type 3"},
    {{17, 3}, "no END-POINTS with leaf type 4"},
    {{17, 4}, "inconsistent END-POINTS"},
    {{18, 0}, "P2MP fragmentation error"},
    {{18, 1}, "fragmented request failed"},
    {{18, 2}, "fragmented report failed"},
    {{18, 3}, "fragmented update failed"},
    {{18, 4}, "fragmented instantiation failed"},
    {{19, 0}, "invalid operation"},
    {{19, 1}, "the LSP is not delegated to this PCE"},
    {{19, 2}, "update without the stateful capability"},
    {{19, 3}, "unknown PLSP-ID"},
    {{19, 5}, "report without the stateful capability"},
    {{19, 6}, "limit on PCE-initiated LSPs reached"},
    {{19, 7}, "delegation of a PCE-initiated LSP cannot be revoked"},
    {{19, 8}, "non-zero PLSP-ID in a request to create an LSP"},
    {{19, 9}, "the LSP is not PCE-initiated"},
    {{19, 10}, "rate limit on PCE-initiated operations reached"},
    {{19, 11}, "P2MP report without the capability"},
    {{19, 12}, "P2MP update without the capability"},
    {{19, 13}, "P2MP instantiation without the capability"},
    {{19, 14}, "auto-bandwidth without the capability"},
    {{19, 15}, "LSP scheduling without the capability"},
    {{19, 16}, "PCECC operation without the capability"},
    {{19, 17}, "stateful capability not advertised"},
    {{19, 18}, "unknown label"},
    {{19, 19}, "SRv6 without the capability"},
    {{19, 20}, "backup paths not supported"},
    {{19, 21}, "non-empty ERO in a composite path"},
    {{19, 22}, "more than one BPI, EPR or PPA object"},
    {{19, 23}, "no LSP state for the reoptimization"},
    {{19, 24}, "no LSP state for the route exclusion"},
    {{19, 25}, "GMPLS update without the capability"},
    {{19, 26}, "GMPLS report without the capability"},
    {{19, 27}, "GMPLS instantiation without the capability"},
    {{19, 28}, "generalized endpoint for an LSP that is not GMPLS"},
    {{19, 29}, "native IP operation without the capability"},
    {{19, 30}, "unknown native IP information"},
    {{19, 31}, "invalid color"},
    {{19, 32}, "inconsistent color"},
    {{19, 33}, "SR-Algorithm without the capability"},
    {{19, 34}, "unsupported combination of constraints"},
    {{19, 35}, "a constraint blocks the path modification"},
    {{19, 36}, "unsupported multipath capability"},
    {{19, 37}, "invalid mapping of opposite-direction paths"},
    {{19, 38}, "LOAD-BALANCING and MULTIPATH-CAP in one request"},
    {{20, 0}, "state synchronization error"},
    {{20, 1}, "the PCE cannot process the report"},
    {{20, 2}, "LSP database version mismatch"},
    {{20, 3}, "synchronization before the PCE's trigger"},
    {{20, 4}, "synchronization triggered without the capability"},
    {{20, 5}, "the PCC cannot complete synchronization"},
    {{20, 6}, "invalid LSP database version"},
    {{20, 7}, "invalid speaker entity identifier"},
    {{21, 0}, "invalid path setup type"},
    {{21, 1}, "unsupported path setup type"},
    {{21, 2}, "mismatched path setup type"},
    {{23, 0}, "bad parameter value"},
    {{23, 1}, "symbolic name in use"},
    {{23, 2}, "speaker identity on an LSP that is not PCE-initiated"},
    {{24, 0}, "LSP instantiation error"},
    {{24, 1}, "unacceptable instantiation parameters"},
    {{24, 2}, "internal error during instantiation"},
    {{24, 3}, "signaling error during instantiation"},
    {{25, 0}, "StartTLS failure"},
    {{25, 1}, "StartTLS after other messages"},
    {{25, 2}, "first message is not StartTLS, Open or PCErr"},
    {{25, 3}, "TLS failed, and plain TCP is not allowed"},
    {{25, 4}, "TLS failed, but plain TCP is allowed"},
    {{25, 5}, "no StartTLS before the StartTLSWait timer expired"},
    {{26, 0}, "association error"},
    {{26, 1}, "unsupported association type"},
    {{26, 2}, "too many LSPs in the association group"},
    {{26, 3}, "too many association groups"},
    {{26, 4}, "unknown association"},
    {{26, 5}, "association differs from the configured one"},
    {{26, 6}, "association differs from the earlier one"},
    {{26, 7}, "cannot join the association group"},
    {{26, 8}, "association ID out of range"},
    {{26, 9}, "tunnel ID or endpoints differ within a protection group"},
    {{26, 10}, "the protection group has such an LSP already"},
    {{26, 11}, "unsupported protection type"},
    {{26, 12}, "policy parameters not expected"},
    {{26, 13}, "unacceptable policy parameters"},
    {{26, 14}, "association group mismatch"},
    {{26, 15}, "tunnels differ within the association group"},
    {{26, 16}, "path setup type not supported for the association"},
    {{26, 17}, "directions mismatch in a bidirectional LSP"},
    {{26, 18}, "co-routing mismatch in a bidirectional LSP"},
    {{26, 19}, "endpoints differ within the association group"},
    {{26, 20}, "SR Policy identifier mismatch"},
    {{26, 21}, "candidate path identifier mismatch"},
    {{27, 0}, "wavelength assignment error"},
    {{27, 1}, "not enough memory for wavelength assignment"},
    {{27, 2}, "wavelength assignment not supported"},
    {{27, 3}, "wavelength assignment encoding error"},
    {{28, 0}, "hierarchical PCE error"},
    {{28, 1}, "hierarchical PCE capability not advertised"},
    {{28, 2}, "cannot act as parent PCE"},
    {{29, 0}, "path computation failed"},
    {{29, 1}, "unacceptable request"},
    {{29, 2}, "generalized bandwidth value not supported"},
    {{29, 3}, "label set constraint cannot be met"},
    {{29, 4}, "label constraint cannot be met"},
    {{29, 5}, "constraints cannot be met in some intervals"},
    {{30, 0}, "flow specification error"},
    {{30, 1}, "unsupported flow specification"},
    {{30, 2}, "malformed flow specification"},
    {{30, 3}, "flow specifications conflict"},
    {{30, 4}, "unknown flow specification"},
    {{30, 5}, "unsupported longest-prefix-match route"},
    {{31, 0}, "PCECC failure"},
    {{31, 1}, "label out of range"},
    {{31, 2}, "PCECC instruction failed"},
    {{31, 3}, "invalid CCI"},
    {{31, 4}, "cannot allocate the CCI"},
    {{31, 5}, "invalid next hop"},
    {{32, 0}, "binding SID failure"},
    {{32, 1}, "invalid binding SID"},
    {{32, 2}, "that binding value is not available"},
    {{32, 3}, "no binding value is available"},
    {{32, 4}, "cannot remove the binding value"},
    {{32, 5}, "inconsistent binding types"},
    {{33, 0}, "native IP failure"},
    {{33, 1}, "local IP address in use"},
    {{33, 2}, "remote IP address in use"},
    {{33, 3}, "explicit peer route error"},
    {{33, 4}, "EPR and BPI peers differ"},
    {{33, 5}, "BPI and PPA address families differ"},
    {{33, 6}, "PPA and BPI peers differ"},
    {{252, 0}, "experimental error"},
    {{252, 1}, "Open Refresh not supported"},
    {{253, 0}, "experimental error"},
    {{254, 0}, "experimental error"},
    {{255, 0}, "experimental error"},
};

constexpr Words<uint32_t> kCloseWords[] = {
    {1, "no explanation given"},      {2, "DeadTimer expired"},
    {3, "malformed message"},         {4, "too many unknown requests or replies"},
    {5, "too many unknown messages"},
};

constexpr Words<uint32_t> kLspErrorWords[] = {
    {1, "unknown reason"},
    {2, "limit on PCE-controlled LSPs reached"},
    {3, "too many pending updates"},
    {4, "unacceptable parameters"},
    {5, "internal error"},
    {6, "administratively down"},
    {7, "preempted"},
    {8, "RSVP signaling error"},
    {9, "unsupported color"},
    {10, "SID verification failed"},
};

constexpr Words<NotificationCode> kNotificationWords[] = {
    {{1, 1}, "the PCC cancels pending requests"},
    {{1, 2}, "the PCE cancels pending requests"},
    {{2, 1}, "the PCE is overloaded"},
    {{2, 2}, "the PCE is no longer overloaded"},
    {{4, 1}, "resource limit exceeded"},
    {{4, 2}, "resource limit no longer exceeded"},
    {{5, 1}, "overwhelmed by auto-bandwidth"},
    {{5, 2}, "no longer overwhelmed by auto-bandwidth"},
    {notifications::kOpenRefresh, "Open Refresh"},
};

// By bit number, where 31 is the least significant.
constexpr Words<uint32_t> kNoPathWords[] = {
    {31, "PCE unavailable"},
    {30, "unknown destination"},
    {29, "unknown source"},
    {28, "BRPC chain unavailable"},
    {27, "path key expansion failed"},
    {26, "no migration path for the global optimization"},
    {25, "no solution to the global optimization"},
    {24, "some P2MP leaves are unreachable"},
    {23, "wavelength constraints not met"},
    {22, "unknown destination domain"},
    {21, "a child PCE does not respond"},
    {20, "no resources in some domain"},
    {19, "destination not in the given domain"},
    {18, "protection mismatch"},
    {17, "no resources"},
    {16, "granularity not supported"},
    {15, "no label at an endpoint"},
    {14, "no label in range at an endpoint"},
    {13, "no label in range"},
    {12, "cannot balance the load within the bandwidth constraints"},
    {11, "no disjoint path"},
    {10, "disjoint computation not supported"},
};

template <typename Key>
const char* FindWords(std::type_identity_t<std::span<const Words<Key>>> table, Key key) {
  for (const Words<Key>& row : table) {
    if (row.key == key) return row.text;
  }
  return nullptr;
}

}  // namespace

std::string Describe(ErrorCode code) {
  if (const char* words = FindWords(kErrorWords, code)) return words;
  const char* words = FindWords(kErrorWords, ErrorCode{code.type, 0});
  return words != nullptr ? words : "unassigned error";
}

std::string Describe(CloseReason reason) {
  const uint32_t number = std::to_underlying(reason);
  const char* words = FindWords(kCloseWords, number);
  return words != nullptr ? words : fmt::format("unassigned reason {}", number);
}

std::string Describe(LspErrorCode code) {
  const uint32_t number = std::to_underlying(code);
  const char* words = FindWords(kLspErrorWords, number);
  return words != nullptr ? words : fmt::format("unassigned LSP error {}", number);
}

std::string Describe(NotificationCode code) {
  const char* words = FindWords(kNotificationWords, code);
  return words != nullptr ? words : "unassigned notification";
}

std::string DescribeNoPathVector(uint32_t bits) {
  std::string text;
  for (uint32_t bit = 31; bits != 0; --bit, bits >>= 1) {
    if ((bits & 1) == 0) continue;
    if (!text.empty()) text += ", ";
    const char* words = FindWords(kNoPathWords, bit);
    text += words != nullptr ? words : fmt::format("unassigned bit {}", bit);
  }
  return text;
}

std::string ToString(ErrorCode code) { return fmt::format("{}/{}", code.type, code.value); }

std::string ToString(const Error& error) {
  const std::string place = error.offset == 0 ? "" : fmt::format(", at byte {}", error.offset);
  return fmt::format("{}{} ({}: {})", error.reason, place, ToString(error.code),
                     Describe(error.code));
}

}  // namespace pcep
