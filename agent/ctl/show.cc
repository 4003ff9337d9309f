#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cstdio>
#include <set>

#include "agent/ctl/commands.h"
#include "agent/ctl/lsp_text.h"
#include "agent/ctl/table.h"
#include "agent/daemon/message_text.h"

namespace pcc::ctl {
namespace {

using Counters = google::protobuf::Map<std::string, uint64_t>;

Result FetchStatus(const Context& context, v1::AgentStatus& status) {
  return context.client.Call("GetStatus", v1::GetStatusRequest(), status);
}

Result FetchPeers(const Context& context, const std::string& pce, v1::ListPeersResponse& peers) {
  v1::ListPeersRequest request;
  request.set_name(pce);
  return context.client.Call("ListPeers", request, peers);
}

template <typename Map>
auto ValueOf(const Map& map, const std::string& key) {
  const auto found = map.find(key);
  return found == map.end() ? typename Map::mapped_type() : found->second;
}

template <typename... Maps>
std::set<std::string> KeysOf(const Maps&... maps) {
  std::set<std::string> keys;
  (
      [&] {
        for (const auto& entry : maps) keys.insert(entry.first);
      }(),
      ...);
  return keys;
}

std::string RibWords(const v1::AgentStatus& status) {
  switch (status.rib_state()) {
    case v1::RIB_STATE_WAITING:
      return "waiting: no RIB has sent its snapshot, so no PCE is dialled";
    case v1::RIB_STATE_SNAPSHOT:
      return "snapshot: " + status.rib_name() + " is sending its LSPs";
    case v1::RIB_STATE_GRACE:
      return "grace: the RIB is away, and its LSPs keep their state for now";
    case v1::RIB_STATE_LOST:
      return "lost: the RIB has been away too long, and its LSPs are reported down";
    default:
      return Word(status.rib_state()) + " (" + status.rib_name() + ")";
  }
}

std::string PeerAddress(const v1::PeerInfo& peer) {
  if (peer.address().contains(':')) return fmt::format("[{}]:{}", peer.address(), peer.port());
  return fmt::format("{}:{}", peer.address(), peer.port());
}

std::string PeerNote(const v1::PeerInfo& peer) {
  std::vector<std::string> notes;
  if (!peer.reason().empty()) notes.push_back(peer.reason());
  if (!peer.recognized_by().empty()) {
    notes.push_back("recognised as " + Word(peer.profile()) + ": " + peer.recognized_by());
  }
  if (const v1::LspNames& held = peer.held_back(); held.count() != 0) {
    notes.push_back(
        fmt::format("held back {}{}, whose report makes it drop the session",
                    held.names().empty() ? "an LSP" : held.names(0),
                    held.count() > 1 ? fmt::format(" and {} more", held.count() - 1) : ""));
  }
  if (!peer.diagnosis().empty()) notes.push_back(peer.diagnosis());
  if (peer.overloaded()) notes.emplace_back("overloaded");
  const auto& advertised = peer.advertised().values();
  const auto& wanted = peer.wanted().values();
  for (const std::string& name : KeysOf(advertised, wanted)) {
    const std::string told = ValueOf(advertised, name);
    const std::string now = ValueOf(wanted, name);
    if (advertised.empty() || told == now) continue;
    notes.push_back(fmt::format("{} advertised {}, wanted {}", name, told.empty() ? "none" : told,
                                now.empty() ? "none" : now));
  }
  return fmt::to_string(fmt::join(notes, "; "));
}

void PrintPeerDetail(const v1::PeerInfo& peer) {
  PrintHeading(peer.name());
  PrintField("State", Word(peer.state()) + " for " + Age(peer.state_seconds()));
  PrintField("Note", PeerNote(peer));
  PrintField("Address", PeerAddress(peer));
  PrintField("Local address", peer.local_address());
  PrintField("Precedence", std::to_string(peer.precedence()));
  PrintField("Profile", Word(peer.profile()));
  PrintField("Security", peer.security());
  if (peer.state() >= v1::SESSION_STATE_SYNCHRONIZING) {
    PrintField("Keepalive", fmt::format("ours {}s, the PCE's {}s", peer.keepalive_seconds(),
                                        peer.peer_keepalive_seconds()));
    PrintField("PCE's dead timer", fmt::format("{}s", peer.peer_dead_timer_seconds()));
    PrintField("Open Refresh", peer.open_refresh() ? "yes" : "no");
  }
  PrintField("LSPs", fmt::format("{} delegated, {} initiated", peer.delegated_lsps(),
                                 peer.initiated_lsps()));
  PrintField("Pending", fmt::format("{} reports, {} requests, {} bytes", peer.pending_reports(),
                                    peer.pending_requests(), peer.unsent_bytes()));
  PrintField("Held back", fmt::to_string(fmt::join(peer.held_back().names(), ", ")));
  PrintField("Last error sent", peer.last_error_sent());
  PrintField("Last error received", peer.last_error_received());
}

void PrintPeerCapabilities(const v1::PeerInfo& peer) {
  const auto& advertised = peer.advertised().values();
  const auto& wanted = peer.wanted().values();
  const auto& received = peer.received().values();
  const auto& negotiated = peer.negotiated().values();
  Table table({"CAPABILITY", "ADVERTISED", "RECEIVED", "NEGOTIATED", "NOTE"}, 2);
  for (const std::string& name : KeysOf(advertised, wanted, received, negotiated)) {
    const std::string now = ValueOf(wanted, name);
    const bool stale = now != ValueOf(advertised, name);
    table.Add({name, ValueOf(advertised, name), ValueOf(received, name), ValueOf(negotiated, name),
               stale ? "wanted: " + (now.empty() ? "none" : now) : ""});
  }
  table.Flush();
}

void PrintCounters(const Counters& counters) {
  Table table({"COUNTER", "TOTAL"}, 2);
  for (const std::string& name : KeysOf(counters)) {
    table.Add({name, std::to_string(counters.at(name))});
  }
  table.Flush();
}

void PrintTraffic(const std::string& heading, const Counters& sent, const Counters& received) {
  if (sent.empty() && received.empty()) return;
  Table table({heading, "SENT", "RECEIVED"}, 2);
  for (const std::string& name : KeysOf(sent, received)) {
    table.Add({name, std::to_string(ValueOf(sent, name)), std::to_string(ValueOf(received, name))});
  }
  table.Flush();
}

// Prints the agent's part and then each PCE's, or in JSON {"status": ..., "peers": [...]}.
Result ShowAgentAndPeers(const Context& context, const std::string& pce,
                         void (*print_agent)(const v1::AgentStatus&),
                         void (*print_peer)(const v1::PeerInfo&)) {
  v1::AgentStatus status;
  v1::ListPeersResponse peers;
  if (Result result = FetchStatus(context, status); !result) return result;
  if (Result result = FetchPeers(context, pce, peers); !result) return result;
  if (context.json) {
    PrintLine(R"({"status":)" + ToJson(status) + "," + ToJson(peers).substr(1));
    return {};
  }
  print_agent(status);
  for (const v1::PeerInfo& peer : peers.peers()) {
    PrintLine("");
    PrintHeading(peer.name() + " (" + Word(peer.state()) +
                 (peer.reason().empty() ? ")" : ": " + peer.reason() + ")"));
    print_peer(peer);
  }
  return {};
}

void PrintOneLsp(const Context& context, const v1::LspInfo& info) {
  context.json ? PrintLine(ToJson(info)) : PrintLspDetail(info);
}

std::string OriginWord(const v1::Lsp& lsp) { return lsp.pce_initiated() ? "pce" : "local"; }

}  // namespace

Result ShowStatus(const Context& context) {
  v1::AgentStatus status;
  if (Result result = FetchStatus(context, status); !result) return result;
  if (context.json) {
    PrintLine(ToJson(status));
    return {};
  }
  v1::ListPeersResponse peers;
  if (Result result = FetchPeers(context, "", peers); !result) return result;
  const auto up = std::ranges::count(peers.peers(), v1::SESSION_STATE_UP, &v1::PeerInfo::state);
  PrintHeading("pcc-agent " + status.version());
  PrintField("RIB", RibWords(status));
  PrintField("Router", FieldsText(status.router()));
  PrintField("PCEs", fmt::format("{} of {} up", up, peers.peers_size()));
  for (const v1::PeerInfo& peer : peers.peers()) {
    if (peer.reason().empty()) continue;
    PrintField("", peer.name() + " is " + Word(peer.state()) + ": " + peer.reason());
  }
  PrintField("LSPs", fmt::format("{} of {} up, {} delegated, {} PCE-initiated", status.lsps_up(),
                                 status.lsps(), status.lsps_delegated(), status.lsps_initiated()));
  PrintField("Pending operations", std::to_string(status.pending_operations()));
  PrintField("Longest loop turn", fmt::format("{} us", status.longest_turn_us()));
  return {};
}

Result ShowPeers(const Context& context, const std::string& pce, bool detail) {
  v1::ListPeersResponse peers;
  if (Result result = FetchPeers(context, pce, peers); !result) return result;
  Table table({"PCE", "ADDRESS", "STATE", "FOR", "PRECEDENCE", "SECURITY", "DELEGATED", "INITIATED",
               "NOTE"});
  for (const v1::PeerInfo& peer : peers.peers()) {
    if (context.json) {
      PrintLine(ToJson(peer));
    } else if (detail) {
      PrintPeerDetail(peer);
    } else {
      table.Add({peer.name(), PeerAddress(peer), Word(peer.state()), Age(peer.state_seconds()),
                 std::to_string(peer.precedence()), peer.security(),
                 std::to_string(peer.delegated_lsps()), std::to_string(peer.initiated_lsps()),
                 PeerNote(peer)});
    }
  }
  if (!context.json && !detail) table.Flush();
  return {};
}

Result ShowCapabilities(const Context& context, const std::string& pce) {
  const auto print_rib = [](const v1::AgentStatus& status) {
    PrintHeading("RIB");
    PrintField("State", RibWords(status));
    PrintField("Capabilities", FieldsText(status.capabilities()));
  };
  return ShowAgentAndPeers(context, pce, print_rib, PrintPeerCapabilities);
}

Result ShowCounters(const Context& context, const std::string& pce) {
  const auto print_agent = [](const v1::AgentStatus& status) {
    PrintHeading("Agent");
    PrintCounters(status.counters());
  };
  return ShowAgentAndPeers(context, pce, print_agent, [](const v1::PeerInfo& peer) {
    PrintTraffic("MESSAGE", peer.messages_sent(), peer.messages_received());
    PrintTraffic("ERROR", peer.errors_sent(), peer.errors_received());
    PrintCounters(peer.counters());
  });
}

Result ShowLsp(const Context& context, const v1::GetLspRequest& request) {
  v1::LspInfo info;
  if (Result result = context.client.Call("GetLsp", request, info); !result) return result;
  PrintOneLsp(context, info);
  return {};
}

Result ShowLsps(const Context& context, const v1::ListLspsRequest& filter, bool detail) {
  const bool tabular = !context.json && !detail;
  Table table({"PLSP-ID", "NAME", "TYPE", "ENDPOINT", "COLOR", "STATE", "ORIGIN", "DELEGATED",
               "PATH", "NOTE"});
  v1::ListLspsResponse page;
  Result result = context.client.Stream("ListLsps", filter, page, [&] {
    for (const v1::LspInfo& info : page.lsps()) {
      const v1::Lsp& lsp = info.lsp();
      if (!tabular) {
        PrintOneLsp(context, info);
        continue;
      }
      table.Add({std::to_string(info.plsp_id()), lsp.name(), Word(lsp.setup_type()), lsp.endpoint(),
                 lsp.has_color() ? std::to_string(lsp.color()) : "", OperText(lsp), OriginWord(lsp),
                 info.delegated_to(), RouteSummary(lsp.state()), LspNote(info)});
    }
    if (tabular) table.Flush();
    return std::fflush(stdout) == 0;
  });
  if (result && tabular) table.Flush();
  return result;
}

Result ShowPolicies(const Context& context, const v1::ListLspsRequest& filter, bool detail) {
  const bool tabular = !context.json && !detail;
  Table table({"POLICY", "COLOR", "ENDPOINT", "CANDIDATE PATH", "PREFERENCE", "STATE", "ORIGIN",
               "DELEGATED", "PATH", "NOTE"});
  const auto print = [&](const v1::PolicyInfo& policy) {
    if (context.json) return PrintLine(ToJson(policy));
    if (detail) {
      PrintHeading(fmt::format("Policy {}{}color {} to {}: {}", policy.name(),
                               policy.name().empty() ? "" : ", ", policy.color(), policy.endpoint(),
                               policy.active().empty() ? "down" : policy.active() + " is active"));
      PrintPolicyForwarding(policy);
    }
    for (const v1::LspInfo& info : policy.candidate_paths()) {
      const v1::Lsp& lsp = info.lsp();
      const v1::CandidatePath& path = lsp.candidate_path();
      if (detail) {
        PrintLspDetail(info, false);
        continue;
      }
      table.Add({policy.name(), std::to_string(policy.color()), policy.endpoint(), lsp.name(),
                 std::to_string(path.has_preference() ? path.preference() : 100), OperText(lsp),
                 OriginWord(lsp), info.delegated_to(), RouteSummary(lsp.state()), LspNote(info)});
    }
  };
  v1::ListPoliciesResponse page;
  Result result = context.client.Stream("ListPolicies", filter, page, [&] {
    for (const v1::PolicyInfo& policy : page.policies()) print(policy);
    if (tabular) table.Flush();
    return std::fflush(stdout) == 0;
  });
  if (result && tabular) table.Flush();
  return result;
}

}  // namespace pcc::ctl
