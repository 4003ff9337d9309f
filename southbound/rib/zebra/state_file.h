// The policies that zebra has from pcc-rib, for the next start: ZAPI cannot list them. The file is
// a header and then lines that are only appended, of which the last for a policy counts:
//
//   pcc-rib zebra state 1 /run/frr/zserv.api
//   100 192.0.2.3 pce 24001 16002 16003     colour, endpoint, "pce" or "file", binding or -, labels
//   100 192.0.2.3                           deleted
//
// It is not synchronised to disk, since zebra's policies do not outlive the machine either.
#pragma once

#include <absl/container/flat_hash_map.h>

#include <string>

#include "southbound/rib/zebra/zapi.h"

namespace pcc::rib::zebra {

class StateFile {
 public:
  struct Record {
    Path path;
    bool from_pce = false;
    bool operator==(const Record&) const = default;
  };
  using Records = absl::flat_hash_map<Key, Record>;

  // A file that was written for another `socket` is not read. Failures are logged, and cost only
  // what the next start would have known.
  StateFile(std::string path, const std::string& socket);
  StateFile(const StateFile&) = delete;
  StateFile& operator=(const StateFile&) = delete;
  ~StateFile();

  const Records& records() const { return records_; }
  // An empty path deletes the record.
  void Put(const Key& key, const Record& record);
  // Call it before zebra is sent what Put() was told.
  void Flush();
  // After a failure nothing more is written until this is called.
  void Retry();

 private:
  void Read();
  bool Rewrite();

  const std::string path_;
  const std::string header_;
  Records records_;
  // Open for appending, or -1 if the file must be written afresh.
  int file_ = -1;
  std::string unwritten_;
  size_t appended_ = 0;
  bool failed_ = false;
  bool warned_ = false;
};

}  // namespace pcc::rib::zebra
