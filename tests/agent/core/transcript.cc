#include "tests/agent/core/transcript.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <utility>
#include <vector>

#include "proto/compat.h"

namespace pcc::test {
namespace {

using pcep::MessageType;
constexpr const char* kOperWords[] = {"down", "up", "active", "going-down", "going-up"};

class Line {
 public:
  template <typename... Args>
  void Add(bool wanted, fmt::format_string<Args...> word, Args&&... args) {
    if (wanted) text_ += " " + fmt::format(word, std::forward<Args>(args)...);
  }
  const std::string& text() const { return text_; }

 private:
  std::string text_;
};

std::string Hops(const std::vector<pcep::Subobject>& hops) {
  std::vector<std::string> words;
  for (const pcep::Subobject& hop : hops) {
    if (const auto* sr = std::get_if<pcep::SrSubobject>(&hop)) {
      words.push_back(std::to_string(sr->label().value_or(sr->sid.value_or(0))));
      if (sr->nai.local.is_set()) words.back() += "@" + sr->nai.local.ToString();
      if (sr->algorithm) words.back() += fmt::format("/{}", *sr->algorithm);
    } else if (const auto* srv6 = std::get_if<pcep::Srv6Subobject>(&hop)) {
      words.push_back(srv6->sid.ToString());
    } else {
      words.push_back(std::get<pcep::PrefixSubobject>(hop).address.ToString());
    }
  }
  return fmt::format("[{}]", fmt::join(words, " "));
}

void AddLsp(Line& line, const pcep::Lsp& lsp, bool report) {
  line.Add(lsp.delegate, "D");
  line.Add(lsp.sync, "S");
  line.Add(lsp.create, "C");
  line.Add(lsp.remove, "removed");
  line.Add(report && !lsp.remove && lsp.plsp_id != 0, "{}",
           kOperWords[std::to_underlying(lsp.operational)]);
  line.Add(lsp.error_code.has_value(), "error={}",
           std::to_underlying(lsp.error_code.value_or(pcep::LspErrorCode{})));
  line.Add(lsp.db_version.has_value(), "v{}", lsp.db_version.value_or(0));
  line.Add(lsp.color.has_value(), "color={}", lsp.color.value_or(0));
  if (lsp.multipath) line.Add(true, "paths={}", lsp.multipath->max_paths);
  line.Add(lsp.cisco_binding_label.has_value(), "cisco-binding={}",
           lsp.cisco_binding_label.value_or(0));
  for (const pcep::Binding& binding : lsp.bindings) {
    line.Add(true, "{}binding={}", binding.remove ? "-" : "",
             binding.sid.is_set() ? binding.sid.ToString() : std::to_string(binding.label));
  }
}

void AddAssociation(Line& line, const pcep::Association& group) {
  if (group.policy_id) {
    line.Add(true, "policy={}/{}", group.policy_id->color, group.preference.value_or(0));
  } else if (group.juniper_policy_id) {
    line.Add(true, "juniper={}/{}", group.juniper_policy_id->color,
             group.juniper_preference.value_or(0));
  } else {
    line.Add(true, "{}{}={}", group.remove ? "-" : "",
             group.disjointness ? "disjoint" : "protection", group.id);
  }
}

void AddObject(Line& line, const pcep::Object& object, MessageType type) {
  if (const auto* srp = object.As<pcep::Srp>()) {
    line.Add(srp->srp_id != 0, "srp={}{}", srp->srp_id, srp->remove ? "R" : "");
  } else if (const auto* rp = object.As<pcep::Rp>()) {
    line.Add(true, "rp={}{}", rp->request_id, rp->reoptimization ? "R" : "");
  } else if (const auto* lsp = object.As<pcep::Lsp>()) {
    line.Add(type == MessageType::kPcErr, "lsp={}", lsp->plsp_id);
    AddLsp(line, *lsp, type == MessageType::kPcRpt);
  } else if (const auto* ero = object.As<pcep::Ero>()) {
    line.Add(!ero->subobjects.empty(), "{}", Hops(ero->subobjects));
  } else if (const auto* rro = object.As<pcep::Rro>()) {
    line.Add(true, "rro{}", Hops(rro->subobjects));
  } else if (const auto* path = object.As<pcep::PathAttrib>()) {
    line.Add(true, "path={}{}{}", path->path_id,
             path->weight ? fmt::format("*{}", *path->weight) : "",
             path->operational == pcep::OperationalState::kDown ? ",down" : "");
  } else if (const auto* group = object.As<pcep::Association>()) {
    AddAssociation(line, *group);
  } else if (const auto* metric = object.As<pcep::Metric>()) {
    line.Add(true, "m{}{}{}{}", metric->type, metric->bound ? "<=" : "=", metric->value,
             metric->bound && !object.processing ? "?" : "");
  } else if (const auto* error = object.As<pcep::PcepError>()) {
    line.Add(true, "{}", pcep::ToString(error->code));
  } else if (const auto* notice = object.As<pcep::Notification>()) {
    line.Add(true, "{}/{}", notice->code.type, notice->code.value);
  } else if (const auto* open = object.As<pcep::Open>()) {
    line.Add(open->tlvs.db_version.has_value(), "v{}", open->tlvs.db_version.value_or(0));
  } else if (const auto* vendor = object.As<pcep::VendorInformation>()) {
    const pcep::CiscoPolicy cisco = pcep::ParseCiscoPolicy(*vendor).value_or(pcep::CiscoPolicy());
    line.Add(true, "cisco={}/{}", cisco.color.value_or(0), cisco.preference.value_or(0));
  } else if (const auto* close = object.As<pcep::Close>()) {
    line.Add(close->reason != pcep::CloseReason::kNoExplanation, "{}",
             std::to_underlying(close->reason));
  } else {
    line.Add(object.As<pcep::EndPoints>() == nullptr, "{}", pcep::Name(object.object_class()));
  }
}

std::string Heading(MessageType type, const pcep::Lsp* lsp) {
  const std::string name = lsp ? lsp->symbolic_name.value_or(std::to_string(lsp->plsp_id)) : "";
  switch (type) {
    case MessageType::kOpen:
      return "open";
    case MessageType::kClose:
      return "close";
    case MessageType::kPcErr:
      return "error";
    case MessageType::kPcNtf:
      return "notify";
    case MessageType::kPcReq:
      return lsp ? "request " + name : "request";
    case MessageType::kPcRpt:
      return name == "0" ? "synced" : "report " + name;
    default:
      return std::string(pcep::Name(type));
  }
}

}  // namespace

std::string Describe(pcep::MessageType type, std::span<const pcep::Object> unit) {
  Line line;
  for (const pcep::Object& object : unit) AddObject(line, object, type);
  return Heading(type, pcep::First<pcep::Lsp>(unit)) + line.text();
}

std::string Describe(const v1::Operation& operation) {
  const v1::Update& route =
      operation.has_create() ? operation.create().route() : operation.update();
  Line line;
  line.Add(true, "{} {}",
           NameOf(*v1::Operation::descriptor()->FindFieldByNumber(operation.action_case())),
           operation.name());
  for (const v1::Path& path : route.paths()) {
    std::vector<std::string> hops;
    for (const v1::Segment& hop : path.segments()) {
      hops.push_back(hop.has_label() ? std::to_string(hop.label()) : hop.sid() + hop.address());
    }
    line.Add(true, "[{}]", fmt::join(hops, " "));
  }
  return "rib" + line.text();
}

}  // namespace pcc::test
