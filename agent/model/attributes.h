// A router has many LSPs but few distinct sets of constraints, so each set is held once.
#pragma once

#include <absl/container/flat_hash_map.h>

#include <cstdint>
#include <string>
#include <string_view>
#include <utility>

#include "checkpoint.pb.h"

namespace pcc {

using stored::Attributes;
using stored::Terms;

// Holds each distinct message once. The pool must outlive every Shared that it hands out.
template <typename Message>
class Pool {
  struct Entry {
    Message value;
    std::string encoding;
    Pool* pool;
    uint32_t users = 0;
  };

 public:
  // One pointer wide. Null stands for an empty message, and equal messages are the same pointer.
  class Shared {
   public:
    Shared() = default;
    Shared(const Shared& other) : Shared(other.entry_) {}
    Shared(Shared&& other) noexcept : entry_(std::exchange(other.entry_, nullptr)) {}
    Shared& operator=(Shared other) noexcept {
      std::swap(entry_, other.entry_);
      return *this;
    }
    ~Shared() {
      if (entry_ == nullptr || --entry_->users != 0) return;
      entry_->pool->entries_.erase(entry_->encoding);
      delete entry_;
    }

    explicit operator bool() const { return entry_ != nullptr; }
    const Message& operator*() const {
      return entry_ ? entry_->value : Message::default_instance();
    }
    const Message* operator->() const { return &**this; }
    // The length of the message when serialised.
    size_t size() const { return entry_ ? entry_->encoding.size() : 0; }
    bool operator==(const Shared&) const = default;

   private:
    friend class Pool;
    explicit Shared(Entry* entry) : entry_(entry) {
      if (entry_ != nullptr) ++entry_->users;
    }

    Entry* entry_ = nullptr;
  };

  Shared Intern(const Message& message) {
    std::string encoding = message.SerializeAsString();
    if (encoding.empty()) return {};
    if (const auto found = entries_.find(encoding); found != entries_.end()) {
      return Shared(found->second);
    }
    auto* entry = new Entry{message, std::move(encoding), this};
    entries_.emplace(entry->encoding, entry);
    return Shared(entry);
  }

 private:
  absl::flat_hash_map<std::string_view, Entry*> entries_;
};

using SharedAttributes = Pool<Attributes>::Shared;
using SharedTerms = Pool<Terms>::Shared;

struct Pools {
  Pool<Attributes> attributes;
  Pool<Terms> terms;
};

}  // namespace pcc
