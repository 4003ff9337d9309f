#include "tests/pcep/generator/generator.h"

#include <algorithm>
#include <array>
#include <map>
#include <string>
#include <string_view>
#include <utility>

#include "pcep/grammar/rules.h"
#include "pcep/wire/codec.h"
#include "pcep/wire/object_layouts.h"

namespace pcep::layout {

// Gives every field a random value that survives the wire. See pcep/wire/layout.h.
class Filler {
 public:
  static constexpr bool kFills = true;

  explicit Filler(std::mt19937_64& random) : random_(random) {}

  size_t remaining() { return std::array{0, 4, 16}[Below(3)]; }
  void CheckStructure(const SidStructure& /*structure*/) {}
  void Require(bool /*condition*/, const char* /*reason*/) {}
  void Reserved(size_t /*count*/) {}

  template <Number T>
  void Field(std::string_view name, T& value) {
    uint64_t number = random_();
    if (name == "binding_type") number %= 4;
    if (name == "association_type") number = std::array{1, 2, 3, 6, 65505}[Below(5)];
    if (name.starts_with("locator") || name == "function" || name == "argument") number %= 33;
    value = static_cast<T>(static_cast<WordOf<T>>(number));
  }
  template <typename Word, typename... T>
  void Packed(BitField<T>... fields) {
    ((fields.value = static_cast<T>((random_() & fields.mask) >> fields.shift)), ...);
  }
  void Label24(const char* /*name*/, uint32_t& label) { label = Below(kMaxLabel + 1); }
  void Ip(const char* /*name*/, Address& address, Family family) {
    Bytes bytes(family == Family::kIpv6 ? 16 : 4);
    for (uint8_t& byte : bytes) byte = random_();
    address = Address::FromBytes(bytes);
  }
  void Tail(std::string_view name, auto& value) {
    value.resize(name == "data" ? 4 * Below(3)
                                : Below(8));  // Vendor data has no length of its own.
    for (auto& byte : value) byte = random_();
  }
  template <typename T>
  void List(const char* /*name*/, std::vector<T>& list, const auto& format) {
    list.resize(1 + Below(3));
    for (T& item : list) format(*this, item);
  }
  template <typename Word, typename T>
  void Count(std::vector<T>& list) {
    list.resize(sizeof(Word) == 1 ? 1 + Below(5) : 4 * Below(3));
  }
  template <typename T>
  void Items(const char* name, std::vector<T>& list) {
    for (T& item : list) Field(name, item);
  }
  void Tlvs(UnknownTlvs& unknown, const auto&... rows) {
    [[maybe_unused]] uint16_t last_type = 0;
    (FillRow(rows, last_type), ...);
    if (Below(4) != 0) return;
    unknown.push_back({.type = static_cast<uint16_t>(1000 + Below(60000))});
    Tail("", unknown.back().value);
  }
  void Route(std::vector<Subobject>& subobjects, RouteKind kind) {
    const size_t style = kind == RouteKind::kEro || kind == RouteKind::kRro ? Below(3) : 0;
    for (size_t count = Below(5); count > 0; --count) {
      subobjects.push_back(style == 0 ? ClassicHop(kind) : style == 1 ? SrHop() : Srv6Hop());
      std::visit([&](auto& hop) { hop.loose = kind != RouteKind::kRro && Flip(); },
                 subobjects.back());
    }
  }

 private:
  size_t Below(size_t limit) { return random_() % limit; }
  bool Flip() { return Below(2) == 0; }

  template <typename Row>
  void FillRow(const Row& row, uint16_t& last_type) {
    if (!row.rules.receive || row.type == last_type || Below(3) != 0) return;
    last_type = row.type;
    if constexpr (Row::kRepeats) {
      List(row.name, row.member, row.format);
    } else {
      row.format(*this, row.member.emplace());
    }
  }

  template <typename T>
  Subobject Hop(uint8_t type) {
    T hop;
    LayoutAs(*this, hop, type);
    return hop;
  }
  Subobject ClassicHop(RouteKind kind) {
    switch (Below(4)) {
      case 0:
        return Hop<PrefixSubobject>(1 + Below(2));
      case 1:
        return Hop<UnnumberedSubobject>(4);
      case 2:
        return Hop<PathKeySubobject>(64 + Below(2));
      default:
        if (kind == RouteKind::kRro) return Hop<LabelSubobject>(3);
        return kind == RouteKind::kXro ? Hop<SrlgSubobject>(34) : Hop<AsNumberSubobject>(32);
    }
  }
  Subobject SrHop() {
    SrSubobject hop = SrSubobject::FromLabel(16 + Below(kMaxLabel - 16));
    hop.nai.type = static_cast<NaiType>(Below(7));
    Layout(*this, hop.nai);
    if (Flip()) Field("", hop.algorithm.emplace());
    return hop;
  }
  Subobject Srv6Hop() {
    Srv6Subobject hop{.verify = Flip(), .nai = {.type = static_cast<NaiType>(2 * Below(4))}};
    Layout(*this, hop.nai);
    Field("", hop.behavior);
    if (hop.nai.type == NaiType::kAbsent || Flip()) Ip("", hop.sid, Family::kIpv6);
    if (hop.sid.is_set() && Flip()) Layout(*this, hop.structure.emplace());
    if (Flip()) Field("", hop.algorithm.emplace());
    return hop;
  }

  std::mt19937_64& random_;
};

}  // namespace pcep::layout

namespace pcep::testing {
namespace {

struct ObjectMaker {
  ObjectClass object_class;
  Object (*make)(std::mt19937_64&);
};

template <typename T>
Object MakeObject(std::mt19937_64& random) {
  constexpr layout::TypeRange kRange = layout::kTypes<T>;
  T body;
  layout::Filler filler(random);
  layout::LayoutAs(filler, body, kRange.first + random() % (kRange.last - kRange.first + 1));
  if constexpr (std::same_as<T, Open>) body.version = kVersion;
  const bool needs_p = T::kClass == ObjectClass::kRp || T::kClass == ObjectClass::kEndPoints;
  return {std::move(body), {needs_p || random() % 2 == 0, random() % 8 == 0}};
}

template <typename... T>
constexpr auto AllMakers(std::type_identity<std::variant<UnknownObject, T...>> /*types*/) {
  return std::array{ObjectMaker{T::kClass, &MakeObject<T>}...};
}

}  // namespace

const rbnf::Node& MessageTree(MessageType type, Order order) {
  static const rbnf::Definitions definitions = rbnf::Parse(rbnf::PcepText()).value();
  static std::map<std::pair<MessageType, Order>, rbnf::Node> trees;
  const auto [entry, added] = trees.try_emplace({type, order});
  if (added) {
    entry->second = rbnf::Expand(definitions, std::string(Name(type)) + " Message",
                                 order == Order::kDraft ? "draft" : "")
                        .value();
  }
  return entry->second;
}

Object Generator::ObjectFor(rbnf::SymbolSet symbols) {
  constexpr auto kMakers = AllMakers(std::type_identity<ObjectBody>());
  while (true) {
    const ObjectMaker& maker = kMakers[Below(kMakers.size())];
    if ((rbnf::SymbolsOf(maker.object_class) & symbols) == 0) continue;
    Object object = maker.make(random_);
    if (rbnf::Contains(symbols, rbnf::SymbolOf(object))) return object;
  }
}

void Generator::Derive(const rbnf::Node& node, std::vector<Object>& out) {
  using enum rbnf::Node::Kind;
  if (node.kind == kTerminal) out.push_back(ObjectFor(node.symbols));
  const size_t chosen = node.children.empty() ? 0 : Below(node.children.size());
  for (size_t i = 0; i < node.children.size(); ++i) {
    size_t times = 1;
    if (node.kind == kChoice) times = i == chosen ? 1 : 0;
    if (node.kind == kSomeOf) times = i == chosen ? 1 : Below(2);
    if (node.kind == kOptional) times = Below(3) / 2;
    if (node.kind == kRepeat) times = 1 + Below(3) / 2;
    for (; times > 0; --times) Derive(node.children[i], out);
  }
}

Message Generator::Valid(MessageType type, Order order) {
  while (true) {
    Message message{type};
    Derive(MessageTree(type, order), message.objects);
    // The errors of a handshake cannot be told from those of a request just before them.
    const bool ambiguous = type == MessageType::kPcErr && message.First<Open>() != nullptr &&
                           (message.First<Rp>() || message.First<Srp>() || message.First<Lsp>());
    if (!ambiguous) return message;
  }
}

Message Generator::Valid() {
  const auto type = static_cast<MessageType>(1 + Below(13));
  return Valid(type, Below(2) == 0 ? Order::kPublished : Order::kDraft);
}

Message Generator::NearMiss() {
  Message message = Valid();
  std::vector<Object>& objects = message.objects;
  const size_t change = objects.empty() ? 3 : Below(4);
  const size_t index = objects.empty() ? 0 : Below(objects.size());
  Object object = change == 3 ? ObjectFor(~rbnf::SymbolSet{0}) : objects[index];
  if (change <= 1) objects.erase(objects.begin() + index);
  if (change >= 1) objects.insert(objects.begin() + Below(objects.size() + 1), std::move(object));
  return message;
}

Bytes Generator::Damaged() {
  Bytes bytes = Encode(Valid()).value();
  if (Below(4) == 0) {
    bytes.resize(std::max(kHeaderSize, Below(bytes.size())));
    bytes[2] = bytes.size() >> 8;
    bytes[3] = bytes.size();
    return bytes;
  }
  for (size_t count = 1 + Below(3); count > 0; --count) bytes[Below(bytes.size())] ^= 1 << Below(8);
  return bytes;
}

}  // namespace pcep::testing
