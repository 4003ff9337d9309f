// What the PCE sends, and the little that it reads of a report.
#pragma once

#include <cstdint>
#include <vector>

#include "pcep/wire/codec.h"

namespace bench {

struct Report {
  uint32_t srp_id = 0;
  uint32_t plsp_id = 0;
  bool delegate = false;
  bool sync = false;
  bool remove = false;
  bool up = false;        // Or active.
  uint32_t endpoint = 0;  // From the LSP's identifiers.
  uint32_t label = 0;     // The third; 0 unless the route is the shared labels and one more.
};

// Reads a PCRpt in place. A full decode would take much of the processor from the PCC.
void ReadReports(pcep::ByteView message, std::vector<Report>& reports);

// The SR-MPLS depth that these TLVs advertise, or 0.
uint32_t MsdOf(const pcep::OpenTlvs& tlvs);

// Collects messages for one write. Each has one LSP, which is all that pathd takes.
class Outbox {
 public:
  void Bare(pcep::MessageType type);
  void Open();
  void Reply(const pcep::Rp& request, uint32_t label);
  void Update(uint32_t srp_id, uint32_t plsp_id, uint32_t label);
  void Create(uint32_t srp_id, uint32_t policy, bool with_association);
  void Remove(uint32_t srp_id, uint32_t plsp_id);

  pcep::ByteView bytes() const { return bytes_; }
  void Clear() { bytes_.clear(); }

 private:
  template <typename... T>
  void Add(pcep::MessageType type, const T&... objects);
  const pcep::Ero& Route(uint32_t label);

  pcep::Bytes bytes_;
  pcep::Ero route_;
};

}  // namespace bench
