#include "tests/southbound/rib/zebra/scripted_zebra.h"

#include <event2/event.h>
#include <gtest/gtest.h>
#include <poll.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#include <algorithm>

namespace pcc::rib::zebra {
namespace {

using std::string_literals::operator""s;

constexpr uint32_t kNone = 0xFFFFFFFF;
const std::string kEndpoint = "\0\2\xc0\0\2\3"s;

std::string Number(uint32_t value, int size) {
  std::string bytes;
  while (size-- > 0) bytes += static_cast<char>(value >> 8 * size);
  return bytes;
}

std::string Take(std::string& bytes, size_t size) {
  EXPECT_GE(bytes.size(), size);
  std::string taken = bytes.substr(0, size);
  bytes.erase(0, size);
  return taken;
}

uint32_t TakeNumber(std::string& bytes, size_t size) {
  uint32_t value = 0;
  for (const char byte : Take(bytes, size)) value = value << 8 | static_cast<uint8_t>(byte);
  return value;
}

}  // namespace

ScriptedZebra::ScriptedZebra(event_base* loop, Dialect dialect, std::string path)
    : loop_(loop),
      dialect_(std::move(dialect)),
      path_(std::move(path)),
      listener_(socket(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK, 0)),
      accepting_(loop, listener_, EV_READ | EV_PERSIST, [this] { Accept(); }) {
  sockaddr_un address{.sun_family = AF_UNIX};
  path_.copy(address.sun_path, sizeof address.sun_path - 1);
  EXPECT_EQ(bind(listener_, reinterpret_cast<sockaddr*>(&address), sizeof address), 0);
  EXPECT_EQ(listen(listener_, 5), 0);
  accepting_.Add();
}

ScriptedZebra::~ScriptedZebra() {
  Disconnect();
  accepting_.Cancel();
  close(listener_);
  unlink(path_.c_str());
}

void ScriptedZebra::Accept() {
  Disconnect();
  client_ = accept4(listener_, nullptr, nullptr, SOCK_NONBLOCK);
  reading_.emplace(loop_, client_, EV_READ | EV_PERSIST, [this] { Read(); });
  reading_->Add();
  // zebra tells even a client that has not said hello of its interfaces.
  Reply(0, std::string(80, 'i'));
}

void ScriptedZebra::Disconnect() {
  if (client_ < 0) return;
  reading_->Cancel();
  close(std::exchange(client_, -1));
  greeted_ = false;
  input_.clear();
  output_.clear();
  reserved.clear();
  bindings_.clear();
  watched_.clear();
  if (dialect_.keeps_policies) return;
  for (auto& entry : policies_) Deactivate(entry);
  policies_.clear();
}

bool ScriptedZebra::idle() const {
  pollfd sockets[] = {{.fd = listener_, .events = POLLIN}, {.fd = client_, .events = POLLIN}};
  return paused || (output_.empty() && poll(sockets, 2, 0) == 0);
}

void ScriptedZebra::Read() {
  if (paused) return;
  char bytes[8192];
  const ssize_t size = read(client_, bytes, sizeof bytes);
  if (size <= 0) return Disconnect();
  input_.append(bytes, size);
  while (input_.size() >= 10) {
    std::string header = input_.substr(0, 10);
    const size_t length = TakeNumber(header, 2);
    ASSERT_EQ(Take(header, 6), "\xfe\6\0\0\0\0"s);
    if (input_.size() < length) return;
    Handle(TakeNumber(header, 2), Take(input_, length).substr(10));
  }
}

void ScriptedZebra::Handle(int command, std::string body) {
  ++requests[command];
  if (command == dialect_.hello) {
    EXPECT_EQ(body, Number(dialect_.client_type, 1) + std::string(dialect_.hello_size - 1, 0));
    greeted_ = true;
    std::string capabilities(dialect_.capabilities_size, 0);
    capabilities[dialect_.mpls_at] = static_cast<char>(mpls);
    Reply(dialect_.capabilities, capabilities);
  } else if (command == 65535 || command == 18 || command == 19) {
    Reply(dialect_.error, "\2\0\0\0"s);
  } else if (!greeted_) {
    ADD_FAILURE() << "command " << command << " before HELLO";
  } else if (command == dialect_.set || command == dialect_.remove) {
    HandlePolicy(command, std::move(body));
  } else if (command == dialect_.watch || command == dialect_.unwatch) {
    EXPECT_EQ(Take(body, 4), "\0\0\0\1"s);
    if (command == dialect_.unwatch) {
      EXPECT_EQ(watched_.erase(body), 1U);
    } else {
      watched_.insert(body);
      Reply(dialect_.route, "\0\0\0\0\0\1"s + body + body + std::string(9, 0));
    }
  } else {
    HandleLabels(command, std::move(body));
  }
}

void ScriptedZebra::HandleLabels(int command, std::string body) {
  // A real zebra aborts if these differ from the connection's.
  const std::string client = Take(body, 3);
  ASSERT_EQ(client, Number(dialect_.client_type, 1) + "\0\0"s);
  if (command == dialect_.connect) {
    reserved.clear();
    Reply(command, client + '\0');
  } else if (command == dialect_.get) {
    EXPECT_EQ(Take(body, 5), "\0\0\0\0\1"s);
    const uint32_t label = TakeNumber(body, 4);
    const bool granted = !taken.contains(label) && reserved.insert(label).second;
    Reply(command, granted ? client + '\0' + Number(label, 4) + Number(label, 4) : client);
  } else {
    ASSERT_EQ(command, dialect_.release);
    const uint32_t label = TakeNumber(body, 4);
    EXPECT_EQ(TakeNumber(body, 4), label);
    EXPECT_EQ(reserved.erase(label), 1U);
    EXPECT_FALSE(bindings_.contains(label)) << label << " is released while it is installed";
  }
  EXPECT_EQ(body, "");
}

void ScriptedZebra::HandlePolicy(int command, std::string body) {
  const uint32_t color = TakeNumber(body, 4);
  const std::string endpoint = Take(body, body[1] == 2 ? 6 : 18);
  const std::string name = Take(body, 64);
  EXPECT_EQ(TakeNumber(body, 1), 7U);
  const uint32_t binding = TakeNumber(body, 4);
  Labels labels(TakeNumber(body, 2));
  for (uint32_t& label : labels) label = TakeNumber(body, 4);
  EXPECT_EQ(body, "");
  ASSERT_EQ(labels.empty(), command == dialect_.remove);
  ASSERT_LE(labels.size(), 16U);
  if (!mpls) return;
  auto& entry = *policies_.try_emplace({color, endpoint}, Policy{name, kNone}).first;
  if (command == dialect_.remove) {
    Deactivate(entry);
    policies_.erase({color, endpoint});
    return;
  }
  EXPECT_TRUE(binding == kNone || reserved.contains(binding)) << binding << " is not reserved";
  for (const auto& [key, other] : policies_) {
    if (binding == kNone || !bindings_.contains(binding)) break;
    EXPECT_TRUE(key == entry.first || !other.up || other.binding != binding) << "a shared label";
  }
  const Policy before = entry.second;
  entry.second.binding = binding;
  entry.second.labels = labels;
  Validate(entry, before);
}

// As in zebra, next hops are written only when the policy comes up or its labels change.
void ScriptedZebra::Validate(Policies::value_type& entry, const Policy& before) {
  Policy& policy = entry.second;
  const auto hop = hops_.find(policy.labels.front());
  if (hop == hops_.end() || entry.first.second[1] != 2) return Deactivate(entry);
  std::string way;
  for (const uint32_t label : policy.labels) way += label == 3 ? "" : std::to_string(label) + " ";
  way += "via " + hop->second;
  const bool new_list = !std::exchange(policy.up, true) || policy.labels != before.labels;
  if (new_list || policy.binding != before.binding) {
    if (before.up) bindings_.erase(before.binding);
    if (policy.binding != kNone) bindings_[policy.binding] = way;
  }
  if (new_list) Steer(entry, way);
  Notify(entry);
}

void ScriptedZebra::Deactivate(Policies::value_type& entry) {
  if (!std::exchange(entry.second.up, false)) return;
  bindings_.erase(entry.second.binding);
  Steer(entry, "");
  Notify(entry);
}

void ScriptedZebra::Steer(Policies::value_type& entry, const std::string& way) {
  if (std::exchange(entry.second.steering, way) != way && entry.first.second == kEndpoint) {
    history[entry.first.first].push_back(way);
  }
}

void ScriptedZebra::Notify(const Policies::value_type& entry) {
  const auto& [key, policy] = entry;
  Reply(dialect_.status, Number(key.first, 4) + key.second + policy.name + Number(!policy.up, 4));
}

void ScriptedZebra::Route(uint32_t label, const std::string& hop) {
  hops_.erase(label);
  if (!hop.empty()) hops_[label] = hop;
  for (auto& entry : policies_) {
    if (entry.second.labels.front() == label) Validate(entry, Policy(entry.second));
  }
}

void ScriptedZebra::MoveEndpoints() {
  for (const std::string& prefix : watched_) {
    Reply(dialect_.route, "\0\0\0\0\0\1"s.append(prefix).append(prefix).append(9, 0));
  }
}

void ScriptedZebra::Inherit(uint32_t color, const std::string& name, const Labels& labels) {
  const Policy policy{name + std::string(64 - name.size(), 0), kNone, labels};
  Validate(*policies_.insert({{color, kEndpoint}, policy}).first, policy);
}

std::string ScriptedZebra::Steering(uint32_t color) const {
  const auto found = policies_.find({color, kEndpoint});
  return found == policies_.end() ? "" : found->second.steering;
}

std::string ScriptedZebra::Binding(uint32_t label) const {
  return bindings_.contains(label) ? bindings_.at(label) : "";
}

size_t ScriptedZebra::probes() const {
  return std::ranges::count_if(
      policies_, [](const auto& entry) { return entry.second.name.starts_with("pcc-rib probe"); });
}

void ScriptedZebra::Reply(int command, const std::string& body) {
  Send(Number(10 + body.size(), 2) + "\xfe\6\0\0\0\0"s + Number(command, 2) + body);
}

// Like zebra, it queues without limit what the client does not take.
void ScriptedZebra::Send(const std::string& bytes) {
  if (client_ < 0) return;
  output_ += bytes;
  const size_t size = std::min(output_.size(), !trickles ? SIZE_MAX : bytes.empty() ? 88 : 0);
  const ssize_t sent = send(client_, output_.data(), size, MSG_NOSIGNAL);
  if (sent > 0) output_.erase(0, sent);
  if (!output_.empty()) writing_.After({});
}

}  // namespace pcc::rib::zebra
