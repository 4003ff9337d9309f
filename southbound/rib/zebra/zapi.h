// The few messages of zebra's protocol, ZAPI, that SR policies need. Integers are big-endian.
//
//   | length, with this header (2) | 254 (1) | version 6 (1) | VRF (4) | command (2) | body ...
#pragma once

#include <cstdint>
#include <deque>
#include <expected>
#include <optional>
#include <string>
#include <string_view>
#include <variant>
#include <vector>

#include "pcep/wire/bytes.h"
#include "southbound/rib/policy/address.h"
#include "southbound/rib/zebra/releases.h"

namespace pcc::rib::zebra {

inline constexpr size_t kMostLabels = 16;
inline constexpr Label kNoLabel = 0xFFFFFFFF;

// zebra has one policy for each of these.
struct Key {
  uint32_t color = 0;
  Address endpoint;

  bool operator==(const Key&) const = default;
  template <typename H>
  friend H AbslHashValue(H hash, const Key& key) {
    return H::combine(std::move(hash), key.color, key.endpoint);
  }
};

// All that zebra knows of a policy's path.
struct Path {
  // First segment first; at most kMostLabels.
  std::vector<Label> labels;
  Label binding = kNoLabel;

  bool empty() const { return labels.empty(); }
  bool operator==(const Path&) const = default;
};

// Encodes requests into chunks. A chunk is whole messages, and small enough that a Unix socket
// takes all of it or none: zebra then reads it in one go, and a process that dies leaves no half
// message.
class Outbox {
 public:
  void Speak(const Release& release) { release_ = release; }
  const Release& release() const { return release_; }

  void Hello();
  // A command that no release has. zebra answers in order, so its ERROR comes after all else.
  void Barrier();
  void SetPolicy(const Key& key, std::string_view name, const Path& path);
  void DeletePolicy(const Key& key);
  void ConnectLabels();
  void GetLabel(Label label);
  void ReleaseLabel(Label label);
  void WatchRoute(const Address& address, bool watch);
  // Puts the next message in the same chunk as the last.
  void Join() { joined_ = true; }

  std::deque<pcep::Bytes>& chunks() { return chunks_; }
  // There is more than one write's worth.
  bool full() const { return chunks_.size() > 1; }

 private:
  template <typename WriteBody>
  void Write(uint16_t command, WriteBody write_body);
  void WritePolicy(uint16_t command, const Key& key, std::string_view name, const Path& path);

  Release release_ = Releases().front();
  std::deque<pcep::Bytes> chunks_;
  bool joined_ = false;
};

struct Frame {
  uint16_t command = 0;
  pcep::ByteView body;
};

// Cuts a stream into messages.
class Framer {
 public:
  // A stream that another process has read from may start in the middle of a message.
  explicit Framer(bool midway) : midway_(midway) {}

  // Ends the life of the frames that were returned.
  void Append(pcep::ByteView bytes);
  // Nothing until a message is whole. An error is final.
  std::expected<std::optional<Frame>, std::string> Next();

 private:
  pcep::Bytes buffer_;
  size_t used_ = 0;
  bool midway_;
};

struct PolicyStatus {
  Key key;
  // The name in the SET that created the policy. Later ones do not change it.
  std::string name;
  bool up = false;
};
// Requests for labels are answered in order, and a refusal does not name the label.
struct LabelAnswer {
  std::optional<Label> granted;
};
struct RouteChanged {
  Address address;
};
struct BarrierPassed {};
// zebra also sends interfaces, addresses and VRFs, unasked.
struct Unrelated {};
using Message = std::variant<Unrelated, PolicyStatus, LabelAnswer, RouteChanged, BarrierPassed>;

std::expected<Message, std::string> Decode(const Release& release, const Frame& frame);

}  // namespace pcc::rib::zebra
