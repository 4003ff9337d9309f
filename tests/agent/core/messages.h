// What the scripted PCEs send. Every request has SRP-ID 7.
#pragma once

#include <functional>
#include <string>
#include <vector>

#include "pcep/wire/message.h"

namespace pcc::test {

using Objects = std::vector<pcep::Object>;

pcep::Address Ip(const char* text);

// Offers Open Refresh, updates, instantiation, all three setup types, protection and disjointness
// groups, and weighted multipath. It has no timers.
pcep::Open PceOpen();
pcep::Open PceOpen(const std::function<void(pcep::OpenTlvs&)>& edit);
// With RFC 9862.
pcep::Open PolicyOpen();
// With the flags of RFC 8232 that `flags` names, such as "SD".
pcep::Open SyncOpen(const std::string& flags);

pcep::Ero Labels(const std::vector<uint32_t>& labels);
pcep::Ero Sids(const std::vector<const char*>& sids);
pcep::Ero Addresses(const std::vector<const char*>& addresses);
// Paths 1 and 2, on [16005] and [16006].
Objects TwoPaths(const Objects& more = {});
// Of colour 100 to 192.0.2.3, with preference 300.
pcep::Association Policy(const std::function<void(pcep::Association&)>& edit = {});
pcep::Association Disjoint(uint16_t id, pcep::Disjointness kind = {.link = true});
pcep::Association Protection(uint16_t id, pcep::PathProtection role);
pcep::Object DelayDifference(float value, bool bound = false, pcep::ObjectFlags flags = {});

// A PCUpd or PCInitiate, with setters that chain.
class Request {
 public:
  Request(pcep::MessageType type, pcep::Lsp lsp, const Objects& rest);
  operator const pcep::Message&() const { return message_; }

  Request& Srp(const std::function<void(pcep::Srp&)>& edit);
  Request& Lsp(const std::function<void(pcep::Lsp&)>& edit);
  Request& Type(pcep::PathSetupType type);
  Request& Bind(const std::vector<pcep::Binding>& bindings);
  Request& Without(pcep::ObjectClass object_class);

 private:
  pcep::Message message_;
};

// These two are for SR-MPLS, and a new LSP ends at 192.0.2.3.
Request Update(uint32_t plsp_id, const Objects& rest = {Labels({16005})});
Request Create(const std::string& name, const Objects& rest = {Labels({16005})});
Request Remove(uint32_t plsp_id);
Request TakeOver(uint32_t plsp_id);
Request GiveBack(uint32_t plsp_id);
Request AskControl(uint32_t plsp_id);
Request Resync(uint32_t plsp_id);

pcep::Message Reply(uint32_t request_id, const Objects& rest = {Labels({16005})});
pcep::Message Notify(const Objects& objects);
pcep::Message Refresh(const pcep::Open& open);
pcep::Message Error(const Objects& objects);

}  // namespace pcc::test
