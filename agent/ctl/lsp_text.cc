#include "agent/ctl/lsp_text.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <utility>
#include <vector>

#include "agent/ctl/table.h"
#include "agent/daemon/message_text.h"
#include "pcep/wire/text.h"

namespace pcc::ctl {
namespace {

using google::protobuf::FieldDescriptor;
using google::protobuf::Message;

void AppendWord(std::string& text, std::string_view word, std::string_view separator = " ") {
  if (!text.empty() && !word.empty()) text += separator;
  text += word;
}

// `index` is -1 unless the field is repeated.
std::string ValueText(const Message& message, const FieldDescriptor* field, int index) {
  const auto& fields = *message.GetReflection();
  const bool single = index < 0;
  switch (field->cpp_type()) {
    case FieldDescriptor::CPPTYPE_MESSAGE:
      return "{" +
             FieldsText(single ? fields.GetMessage(message, field)
                               : fields.GetRepeatedMessage(message, field, index)) +
             "}";
    case FieldDescriptor::CPPTYPE_ENUM:
      return EnumWord(*field->enum_type(), fields.GetEnumValue(message, field));
    case FieldDescriptor::CPPTYPE_STRING: {
      std::string text = fields.GetString(message, field);
      if (field->type() == FieldDescriptor::TYPE_STRING) return text;
      return pcep::ToHex({reinterpret_cast<const uint8_t*>(text.data()), text.size()});
    }
    case FieldDescriptor::CPPTYPE_BOOL:
      return fields.GetBool(message, field) ? "yes" : "no";
    case FieldDescriptor::CPPTYPE_FLOAT:
      return fmt::to_string(fields.GetFloat(message, field));
    case FieldDescriptor::CPPTYPE_DOUBLE:
      return fmt::to_string(fields.GetDouble(message, field));
    case FieldDescriptor::CPPTYPE_UINT32:
      return fmt::to_string(fields.GetUInt32(message, field));
    default:
      return "?";
  }
}

std::string NaiWords(const v1::Nai& nai) {
  if (!nai.node().empty()) return nai.node();
  const auto end = [](const std::string& address, bool numbered, uint32_t interface) {
    return numbered ? fmt::format("{}%{}", address, interface) : address;
  };
  return end(nai.local(), nai.has_local_interface(), nai.local_interface()) + "->" +
         end(nai.remote(), nai.has_remote_interface(), nai.remote_interface());
}

std::string SegmentWord(const v1::Segment& segment) {
  switch (segment.kind_case()) {
    case v1::Segment::kLabel:
      return std::to_string(segment.label());
    case v1::Segment::kIndex:
      return fmt::format("index:{}", segment.index());
    case v1::Segment::kSid:
      return segment.sid();
    case v1::Segment::kAddress:
      return segment.address();
    case v1::Segment::kUnnumbered:
      return fmt::format("{}%{}", segment.unnumbered().router(), segment.unnumbered().interface());
    case v1::Segment::kAsNumber:
      return fmt::format("as:{}", segment.as_number());
    case v1::Segment::kPathKey:
      return fmt::format("key:{}@{}", segment.path_key().key(), segment.path_key().pce());
    case v1::Segment::kSrlg:
      return fmt::format("srlg:{}", segment.srlg());
    case v1::Segment::KIND_NOT_SET:
      break;
  }
  return NaiWords(segment.nai());
}

std::string SegmentWords(const google::protobuf::RepeatedPtrField<v1::Segment>& segments,
                         bool detail) {
  std::string text;
  for (const v1::Segment& segment : segments) {
    AppendWord(text, SegmentWord(segment));
    if (!detail) continue;
    std::string notes;
    if (segment.has_nai() && segment.kind_case() != v1::Segment::KIND_NOT_SET) {
      notes = NaiWords(segment.nai());
    }
    v1::Segment rest = segment;
    rest.clear_kind();
    rest.clear_nai();
    AppendWord(notes, FieldsText(rest));
    if (!notes.empty()) text += "(" + notes + ")";
  }
  return text;
}

std::string MetricWords(const google::protobuf::RepeatedPtrField<v1::Metric>& metrics) {
  std::string text;
  for (const v1::Metric& metric : metrics) {
    AppendWord(text, fmt::format("{}{}{}", Word(metric.type()), metric.bound() ? "<=" : "=",
                                 metric.value()));
  }
  return text;
}

void PrintPaths(const v1::LspState& state) {
  int number = 0;
  for (const v1::Path& path : state.paths()) {
    std::string text = path.segments().empty() ? "empty" : SegmentWords(path.segments(), true);
    if (path.has_weight()) text += fmt::format(", weight {}", path.weight());
    if (path.id() != 0) text += fmt::format(", id {}", path.id());
    if (path.has_delay_us()) text += fmt::format(", delay {} us", path.delay_us());
    if (path.has_probe()) {
      text += fmt::format(", liveness {}, loss {}%", Word(path.probe().liveness()),
                          path.probe().loss_percent());
    }
    if (path.down()) text += ", down";
    AppendWord(text, path.reason(), ": ");
    PrintField(fmt::format("Path {}", ++number), text);
    PrintField("  Recorded", SegmentWords(path.recorded(), true));
  }
}

std::string Omitted(uint32_t total, int listed) {
  return std::cmp_greater(total, listed) ? fmt::format("and {} more", total - listed) : "";
}

std::string SteeredWords(const v1::LspState& state) {
  if (!state.has_forwarding()) return "nothing that the RIB reports";
  const v1::ForwardingState& forwarding = state.forwarding();
  std::string text = fmt::to_string(fmt::join(forwarding.steered(), " "));
  AppendWord(text, Omitted(forwarding.steered_count(), forwarding.steered_size()));
  if (const uint32_t count = forwarding.steered_from_bgp(); count != 0) {
    text += fmt::format("; {} {} by BGP color", count, count == 1 ? "prefix" : "prefixes");
  }
  if (forwarding.steered_by_color()) AppendWord(text, "the routes that have its color", "; ");
  return text.empty() ? "nothing" : text;
}

std::string NextHopWords(const v1::ResolvedNextHop& hop, bool weighed) {
  std::string text = hop.via();
  if (!hop.interface().empty()) AppendWord(text, "on " + hop.interface());
  if (!hop.labels().empty()) text += fmt::format(", labels {}", fmt::join(hop.labels(), " "));
  if (!hop.sid().empty()) text += ", toward " + hop.sid();
  if (weighed && hop.weight() != 0) text += fmt::format(", weight {}", hop.weight());
  return text;
}

bool Forwards(const v1::LspState& state) {
  return state.oper() == v1::OPER_STATE_ACTIVE || state.dropping();
}

// The RIB's own words, or else what the candidate paths show.
std::string CauseWords(const v1::PolicyInfo& policy) {
  bool configured = false;
  bool initiated = false;
  for (const v1::LspInfo& info : policy.candidate_paths()) {
    const std::string& cause = info.lsp().state().forwarding().cause();
    if (!cause.empty()) return cause;
    (info.lsp().pce_initiated() ? initiated : configured) = true;
  }
  if (!initiated) return "configured in the router";
  return configured ? "configured in the router, and joined by a PCE" : "created by a PCE";
}

// A RIB that says nothing of forwarding still gives the LSP's own binding SIDs.
void PrintForwarding(const v1::LspState& state, bool with_binding_sids) {
  const v1::ForwardingState& forwarding = state.forwarding();
  PrintField("Steered", SteeredWords(state));
  for (const v1::BindingSid& sid :
       state.has_forwarding() ? forwarding.binding_sids() : state.binding_sids()) {
    if (with_binding_sids) PrintField("Binding SID", FieldsText(sid));
  }
  for (const v1::ResolvedNextHop& hop : forwarding.next_hops()) {
    PrintField("Next hop", NextHopWords(hop, forwarding.next_hops_size() > 1));
  }
  PrintField("", Omitted(forwarding.next_hop_count(), forwarding.next_hops_size()));
  if (state.dropping()) PrintField("Next hop", "none: traffic is dropped");
}

}  // namespace

void PrintPolicyForwarding(const v1::PolicyInfo& policy) {
  PrintField("Exists because", CauseWords(policy));
  for (const v1::LspInfo& info : policy.candidate_paths()) {
    if (Forwards(info.lsp().state())) return PrintForwarding(info.lsp().state(), true);
  }
  PrintField("Steered", "nothing, as no path is active");
}

std::string FieldsText(const Message& message) {
  std::vector<const FieldDescriptor*> present;
  message.GetReflection()->ListFields(message, &present);
  std::string text;
  for (const FieldDescriptor* field : present) {
    std::string value;
    if (!field->is_repeated()) {
      value = ValueText(message, field, -1);
    } else if (field->message_type() != nullptr) {
      for (int i = 0; i < message.GetReflection()->FieldSize(message, field); ++i) {
        AppendWord(value, ValueText(message, field, i), ",");
      }
    }
    AppendWord(text, fmt::format("{}={}", NameOf(*field), value));
  }
  return text;
}

std::string OperText(const v1::Lsp& lsp) {
  return lsp.state().oper() == v1::OPER_STATE_UNSPECIFIED ? "down" : Word(lsp.state().oper());
}

std::string RouteSummary(const v1::LspState& state) {
  if (state.paths().empty()) return "";
  std::string text = SegmentWords(state.paths(0).segments(), false);
  if (state.paths_size() > 1) text += fmt::format(" (+{} more)", state.paths_size() - 1);
  return text;
}

std::string LspNote(const v1::LspInfo& info) {
  const v1::LspState& state = info.lsp().state();
  std::string note = state.reason();
  if (note.empty() && OperText(info.lsp()) == "down") {
    note = info.lsp().admin_down()                      ? "administratively down"
           : !info.last_error().empty()                 ? info.last_error()
           : state.error() != v1::LSP_ERROR_UNSPECIFIED ? Word(state.error())
                                                        : "the RIB gave no reason";
  }
  for (int i = 0; i < state.paths_size(); ++i) {
    const v1::Path& path = state.paths(i);
    if (!path.down() && path.probe().liveness() == v1::LIVENESS_DOWN) {
      AppendWord(note, fmt::format("path {} answers no probes", i + 1), "; ");
    }
    if (!path.down() || OperText(info.lsp()) == "down") continue;
    AppendWord(note, fmt::format("path {} is down", i + 1), "; ");
    AppendWord(note, path.reason(), ": ");
  }
  if (state.dropping()) AppendWord(note, "dropping traffic", "; ");
  if (info.orphan()) AppendWord(note, "orphan: no PCE controls it", "; ");
  if (info.has_delay_over_bound_us()) {
    AppendWord(note, fmt::format("delay {} us is over its bound", info.delay_over_bound_us()),
               "; ");
  }
  if (info.delay_difference_exceeded()) {
    AppendWord(note,
               fmt::format("delay difference {} us is over its bound", info.delay_difference_us()),
               "; ");
  }
  return note;
}

void PrintLspDetail(const v1::LspInfo& info, bool with_forwarding) {
  const v1::Lsp& lsp = info.lsp();
  PrintHeading(lsp.name());
  PrintField("State", OperText(lsp));
  PrintField("Note", LspNote(info));
  PrintField("PLSP-ID", std::to_string(info.plsp_id()));
  PrintField("Setup type", Word(lsp.setup_type()));
  PrintField("Source", lsp.source());
  PrintField("Endpoint", lsp.endpoint());
  PrintField("Destination", lsp.destination());
  if (lsp.has_color()) PrintField("Color", std::to_string(lsp.color()));
  PrintField("Candidate path", FieldsText(lsp.candidate_path()));
  PrintField("Origin", lsp.pce_initiated() ? "PCE-initiated"
                       : lsp.dynamic()     ? "local, dynamic"
                                           : "local, explicit");
  PrintField("Delegated to", info.delegated_to());
  PrintField("Paths supplied by", info.supplied_by());
  PrintPaths(lsp.state());
  for (const v1::BindingSid& sid : lsp.state().binding_sids()) {
    PrintField("Binding SID", FieldsText(sid));
  }
  if (with_forwarding && lsp.state().has_forwarding()) {
    PrintField("Exists because", lsp.state().forwarding().cause());
    PrintForwarding(lsp.state(), false);
  }
  if (lsp.setup_type() == v1::SETUP_TYPE_RSVP_TE) {
    PrintField("Tunnel and LSP ID",
               fmt::format("{}, {}", lsp.state().tunnel_id(), lsp.state().lsp_id()));
  }
  PrintField("Constraints", FieldsText(lsp.constraints()));
  for (const v1::Association& group : lsp.associations()) {
    PrintField("Association", FieldsText(group));
  }
  PrintField("Computed", MetricWords(info.computed()));
  PrintField("Unmet", MetricWords(info.unmet()));
  if (info.has_delay_difference_us()) {
    PrintField("Delay difference", fmt::format("{} us, measured", info.delay_difference_us()));
  }
  PrintField("Delegation", info.delegation());
  PrintField("Route search", info.route_search());
  PrintField("Last error", info.last_error());
}

}  // namespace pcc::ctl
