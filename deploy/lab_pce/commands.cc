#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <charconv>
#include <sstream>

#include "deploy/lab_pce/pce.h"

namespace lab {

// A command's words and KEY=VALUE options. Reading goes on after a mistake; Check() tells the
// first.
class Pce::Arguments {
 public:
  Arguments(const std::string& line, const Topology& topology) : topology_(topology) {
    std::istringstream stream(line);
    for (std::string word; stream >> word;) {
      const size_t equals = word.find('=');
      if (equals == std::string::npos) {
        words.push_back(word);
      } else if (!options.emplace(word.substr(0, equals), word.substr(equals + 1)).second) {
        Complain("repeated option " + word);
      }
    }
  }

  std::optional<std::string> Take(const std::string& key) {
    auto option = options.extract(key);
    return option ? std::optional(std::move(option.mapped())) : std::nullopt;
  }

  uint32_t Number(const std::string& text, uint32_t max = UINT32_MAX) {
    uint32_t value = 0;
    const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value);
    if (error != std::errc() || end != text.data() + text.size() || value == 0 || value > max) {
      Complain(fmt::format("expected a number from 1 to {}, got {}", max, text));
    }
    return value;
  }

  std::optional<uint32_t> TakeNumber(const std::string& key, uint32_t max = UINT32_MAX) {
    const auto text = Take(key);
    return text ? std::optional(Number(*text, max)) : std::nullopt;
  }

  template <typename T>
  T Choice(const std::string& text, const std::map<std::string, T>& choices) {
    if (const auto found = choices.find(text); found != choices.end()) return found->second;
    std::string names;
    for (const auto& [name, value] : choices) names += (names.empty() ? "" : ", ") + name;
    Complain(fmt::format("expected one of {}; got {}", names, text));
    return choices.begin()->second;
  }

  // By name or address.
  size_t NodeOf(const std::string& text) {
    const auto address = pcep::Address::Parse(text);
    const auto node = address ? topology_.FindNode(*address) : topology_.FindNode(text);
    if (!node) Complain("no such node: " + text);
    return node.value_or(0);
  }

  Objects TakeConstraints() {
    namespace types = pcep::metric_types;
    Objects objects;
    if (const auto name = Take("optimize")) {
      objects.emplace_back(pcep::Metric{Choice<uint8_t>(*name, {{"igp", types::kIgp},
                                                                {"te", types::kTe},
                                                                {"hops", types::kHopCount},
                                                                {"delay", types::kDelay}})});
    }
    for (const auto& [key, type] :
         {std::pair("max_delay_us", types::kDelay), std::pair("max_delay_difference_us", kMdd)}) {
      const auto bound = TakeNumber(key);
      if (bound) objects.emplace_back(pcep::Metric{type, static_cast<float>(*bound), true});
    }
    if (const auto nodes = Take("via")) objects.emplace_back(pcep::Iro{HopsOf(*nodes)});
    if (const auto nodes = Take("avoid")) objects.emplace_back(pcep::Xro{HopsOf(*nodes)});
    return objects;
  }

  Outcome Check() {
    if (!options.empty()) Complain("unknown option " + options.begin()->first);
    return complaint_.empty() ? Outcome() : std::unexpected(complaint_);
  }

  std::vector<std::string> words;
  std::map<std::string, std::string> options;

 private:
  std::vector<pcep::Subobject> HopsOf(const std::string& list) {
    std::vector<pcep::Subobject> hops;
    std::istringstream stream(list);
    for (std::string name; std::getline(stream, name, ',');) {
      hops.emplace_back(pcep::PrefixSubobject{.address = topology_.nodes[NodeOf(name)].ipv4,
                                              .prefix_length = 32,
                                              .flags = pcep::exclusion_attributes::kNode});
    }
    return hops;
  }

  void Complain(std::string text) {
    if (complaint_.empty()) complaint_ = std::move(text);
  }

  const Topology& topology_;
  std::string complaint_;
};

Outcome Pce::Execute(const std::string& line) {
  struct Command {
    std::string_view usage;
    size_t words;
    Outcome (Pce::*run)(Arguments&);
  };
  static constexpr Command kCommands[] = {
      {"initiate NAME NODE [OPTION=VALUE...]", 3, &Pce::Initiate},
      {"update NAME [OPTION=VALUE...]", 2, &Pce::Update},
      {"remove NAME", 2, &Pce::Remove},
      {"link NODE NODE KEY=VALUE...", 3, &Pce::SetLink},
      {"capability NAME on|off", 3, &Pce::SetCapability},
      {"overload SECONDS|off", 2, &Pce::SetOverload},
      {"show lsps", 2, &Pce::Show},
  };
  Arguments arguments(line, planner_.topology());
  if (arguments.words.empty()) return arguments.Check();
  std::vector<std::string_view> usages;
  for (const Command& command : kCommands) {
    usages.push_back(command.usage);
    if (!command.usage.starts_with(arguments.words[0] + " ")) continue;
    if (arguments.words.size() == command.words) return (this->*command.run)(arguments);
    return std::unexpected(fmt::format("usage: {}", command.usage));
  }
  return std::unexpected(fmt::format("the commands are: {}", fmt::join(usages, "; ")));
}

// The one PCC that has `lsp`, if given, and the address in the pcc option, if given.
std::expected<Pcc*, std::string> Pce::Target(Arguments& arguments, const std::string& lsp) {
  const auto address = arguments.Take("pcc");
  if (const Outcome checked = arguments.Check(); !checked) return std::unexpected(checked.error());
  std::vector<Pcc*> found;
  for (Pcc& pcc : pccs_) {
    if ((!address || pcc.address == *address) && (lsp.empty() || pcc.lsps.Has(lsp))) {
      found.push_back(&pcc);
    }
  }
  if (found.size() > 1) return std::unexpected("several PCCs fit: add pcc=ADDRESS");
  if (found.empty()) return std::unexpected(lsp.empty() ? "no such PCC" : "no PCC has " + lsp);
  return found.front();
}

Outcome Pce::Initiate(Arguments& arguments) {
  using enum pcep::PathSetupType;
  const std::vector<Node>& nodes = planner_.topology().nodes;
  Creation creation{.name = arguments.words[1],
                    .color = arguments.TakeNumber("color"),
                    .preference = arguments.TakeNumber("preference").value_or(100),
                    .binding_label = arguments.TakeNumber("binding_sid", pcep::kMaxLabel)};
  Demand& demand = creation.demand;
  demand.setup_type = arguments.Choice<pcep::PathSetupType>(
      arguments.Take("type").value_or("sr-mpls"),
      {{"sr-mpls", kSrMpls}, {"srv6", kSrv6}, {"rsvp-te", kRsvpTe}});
  const auto address = demand.setup_type == kSrv6 ? &Node::ipv6 : &Node::ipv4;
  demand.source = nodes[arguments.NodeOf(arguments.Take("from").value_or(nodes[0].name))].*address;
  demand.destination = nodes[arguments.NodeOf(arguments.words[2])].*address;
  demand.paths = arguments.TakeNumber("paths").value_or(1);
  demand.constraints = arguments.TakeConstraints();
  const auto pcc = Target(arguments, "");
  return pcc ? (*pcc)->lsps.Initiate(creation) : std::unexpected(pcc.error());
}

Outcome Pce::Update(Arguments& arguments) {
  const Objects constraints = arguments.TakeConstraints();
  const auto paths = arguments.TakeNumber("paths");
  const std::string& name = arguments.words[1];
  const auto pcc = Target(arguments, name);
  return pcc ? (*pcc)->lsps.Update(name, constraints, paths) : std::unexpected(pcc.error());
}

Outcome Pce::Remove(Arguments& arguments) {
  const auto pcc = Target(arguments, arguments.words[1]);
  return pcc ? (*pcc)->lsps.Remove(arguments.words[1]) : std::unexpected(pcc.error());
}

Outcome Pce::SetLink(Arguments& arguments) {
  const size_t a = arguments.NodeOf(arguments.words[1]);
  const size_t b = arguments.NodeOf(arguments.words[2]);
  const auto keys = std::exchange(arguments.options, {});
  if (Outcome checked = arguments.Check(); !checked) return checked;
  std::vector<Link>& links = planner_.topology().links;
  const auto link = std::ranges::find_if(
      links, [&](const Link& other) { return other.Touches(a) && other.Across(a) == b; });
  if (link == links.end()) return std::unexpected("no link joins those nodes");
  Link changed = *link;
  for (const auto& [key, value] : keys) {
    if (Outcome set = SetLinkKey(changed, key, value); !set) return set;
  }
  *link = changed;
  log_(fmt::format("link {} {}: {}, igp {}, te {}, delay {} us", arguments.words[1],
                   arguments.words[2], link->up ? "up" : "down", link->igp, link->te,
                   link->delay_us));
  for (Pcc& pcc : pccs_) pcc.lsps.Reconsider();
  return {};
}

Outcome Pce::SetCapability(Arguments& arguments) {
  Features wanted = features_;
  const auto feature =
      arguments.Choice<bool Features::*>(arguments.words[1], {{"update", &Features::update},
                                                              {"initiate", &Features::initiate},
                                                              {"rsvp-te", &Features::rsvp_te},
                                                              {"sr-mpls", &Features::sr_mpls},
                                                              {"srv6", &Features::srv6},
                                                              {"sr-policy", &Features::sr_policy},
                                                              {"multipath", &Features::multipath}});
  wanted.*feature = arguments.Choice<bool>(arguments.words[2], {{"on", true}, {"off", false}});
  if (Outcome checked = arguments.Check(); !checked) return checked;
  if (!wanted.rsvp_te && !wanted.sr_mpls && !wanted.srv6) {  // RFC 8408 3
    return std::unexpected("one setup type must stay");
  }
  if (wanted.*feature == features_.*feature) return {};
  features_ = wanted;
  for (Pcc& pcc : pccs_) Announce(pcc);
  return {};
}

Outcome Pce::SetOverload(Arguments& arguments) {
  std::optional<uint16_t> seconds;
  if (arguments.words[1] != "off") seconds = arguments.Number(arguments.words[1], UINT16_MAX);
  if (Outcome checked = arguments.Check(); !checked) return checked;
  for (Pcc& pcc : pccs_) pcc.requests.SetOverload(seconds);
  return {};
}

Outcome Pce::Show(Arguments& arguments) {
  arguments.Choice<bool>(arguments.words[1], {{"lsps", true}});
  if (Outcome checked = arguments.Check(); !checked) return checked;
  for (const Pcc& pcc : pccs_) pcc.lsps.Show();
  return {};
}

}  // namespace lab
