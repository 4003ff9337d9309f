#pragma once

#include <absl/container/flat_hash_map.h>

#include <memory>
#include <string>

#include "checkpoint.pb.h"

namespace pcc {

using stored::Attributes;

// Null stands for none. Equal attributes from one pool are the same pointer.
using SharedAttributes = std::shared_ptr<const Attributes>;

// A router has many LSPs but few distinct sets of constraints, so each is held once. The pool
// must outlive what it hands out.
class AttributePool {
 public:
  SharedAttributes Intern(const Attributes& attributes);

 private:
  absl::flat_hash_map<std::string, std::weak_ptr<const Attributes>> by_encoding_;
};

}  // namespace pcc
