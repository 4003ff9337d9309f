// A zebra on a Unix socket, with the numbers and the faults of real ones. It shares no code with
// the codec under test, and fails the test at any request that would harm or puzzle a real zebra.
#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <set>
#include <string>
#include <vector>

#include "southbound/runtime/loop.h"

namespace pcc::rib::zebra {

// From lib/zclient.h and zebra/zapi_msg.c of each release.
struct Dialect {
  std::string name;
  int hello, capabilities, watch, unwatch, route, set, remove, status, connect, get, release, error;
  int client_type;
  size_t hello_size, capabilities_size, mpls_at;
  // A client's policies outlive its connection.
  bool keeps_policies = false;
};

// clang-format off
inline const Dialect kDialects[] = {
    {"8.4",  18, 19, 20, 21, 22, 46, 47, 48, 50, 52, 53, 118, 29, 9, 10, 4, true},
    {"9.0",  18, 19, 20, 21, 22, 46, 47, 48, 50, 52, 53, 118, 29, 9, 10, 4},
    {"9.1",  18, 19, 20, 21, 22, 45, 46, 47, 49, 51, 52, 117, 29, 9, 11, 4},
    {"10.0", 19, 20, 21, 22, 23, 46, 47, 48, 50, 52, 53, 118, 30, 8, 11, 4},
    {"10.2", 19, 20, 21, 22, 23, 45, 46, 47, 49, 51, 52, 120, 30, 8, 12, 4},
    {"10.6", 19, 20, 21, 22, 23, 45, 46, 47, 49, 51, 52, 120, 30, 8, 9,  1},
};
// clang-format on

class ScriptedZebra {
 public:
  using Labels = std::vector<uint32_t>;

  ScriptedZebra(event_base* loop, Dialect dialect, std::string path);
  ~ScriptedZebra();

  // The IGP gives the label an IPv4 next hop of this name, or with none withdraws it.
  void Route(uint32_t label, const std::string& hop);
  // The IGP's route to every watched endpoint changes.
  void MoveEndpoints();
  // Gives it a policy to 192.0.2.3 from a client that has gone.
  void Inherit(uint32_t color, const std::string& name, const Labels& labels);
  void Disconnect();
  // As when any SR-TE client leaves.
  void LoseBindings() { bindings_.clear(); }
  void Send(const std::string& bytes);

  // Such as "16002 16003 via a": what the routes of a colour do, or what a binding label does.
  // Empty if that is not installed.
  std::string Steering(uint32_t color) const;
  std::string Binding(uint32_t label) const;
  size_t probes() const;
  size_t policies() const { return policies_.size() - probes(); }

  // Reads nothing while it is true.
  bool paused = false;
  // Writes one status's worth in each turn of the loop.
  bool trickles = false;
  bool mpls = true;
  bool connected() const { return client_ >= 0; }
  // Whether it has read all that was sent.
  bool idle() const;

  // Of the label manager: other daemons', and the client's.
  std::set<uint32_t> taken;
  std::set<uint32_t> reserved;
  // Every value that Steering() has had, by colour.
  std::map<uint32_t, std::vector<std::string>> history;
  // Counts each command that it has read.
  std::map<int, int> requests;

 private:
  struct Policy {
    std::string name;
    uint32_t binding = 0;
    Labels labels;
    bool up = false;
    std::string steering;
  };
  // The colour, and the endpoint as it is encoded.
  using Policies = std::map<std::pair<uint32_t, std::string>, Policy>;

  void Accept();
  void Read();
  void Handle(int command, std::string body);
  void HandlePolicy(int command, std::string body);
  void HandleLabels(int command, std::string body);
  void Validate(Policies::value_type& entry, const Policy& before);
  void Deactivate(Policies::value_type& entry);
  void Steer(Policies::value_type& entry, const std::string& way);
  void Notify(const Policies::value_type& entry);
  void Reply(int command, const std::string& body);

  event_base* loop_;
  const Dialect dialect_;
  const std::string path_;
  int listener_;
  int client_ = -1;
  bool greeted_ = false;
  runtime::Event accepting_;
  std::optional<runtime::Event> reading_;
  std::string input_;
  std::string output_;
  runtime::Event writing_{loop_, [this] { Send(""); }};
  std::map<uint32_t, std::string> hops_;
  std::map<uint32_t, std::string> bindings_;
  std::set<std::string> watched_;
  Policies policies_;
};

}  // namespace pcc::rib::zebra
