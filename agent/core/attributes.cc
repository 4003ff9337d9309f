#include "agent/core/attributes.h"

namespace pcc {

SharedAttributes AttributePool::Intern(const Attributes& attributes) {
  const std::string encoding = attributes.SerializeAsString();
  if (encoding.empty()) return nullptr;
  std::weak_ptr<const Attributes>& entry = by_encoding_[encoding];
  if (SharedAttributes existing = entry.lock()) return existing;
  SharedAttributes created(new Attributes(attributes), [this, encoding](const Attributes* unused) {
    by_encoding_.erase(encoding);
    delete unused;
  });
  entry = created;
  return created;
}

}  // namespace pcc
