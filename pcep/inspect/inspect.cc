#include "pcep/inspect/inspect.h"

#include <fmt/chrono.h>
#include <fmt/format.h>

#include <ctime>
#include <utility>

#include "pcep/grammar/grammar.h"
#include "pcep/inspect/describe.h"
#include "pcep/wire/codec.h"
#include "pcep/wire/text.h"

namespace pcep {
namespace inspect {
namespace {

class Problems {
 public:
  Json& Add(const char* kind, ErrorCode code, size_t offset, const std::string& text, bool fails) {
    if (fails && failure.empty()) failure = text;
    return list.emplace_back(
        Json{{"kind", kind}, {"offset", offset}, {"pcerr", ToString(code)}, {"text", text}});
  }
  void Add(const char* kind, const Error& error, bool fails = true) {
    Add(kind, error.code, error.offset, ToString(error), fails);
  }
  void Add(const Verdict& verdict, bool refused) {
    const std::string text =
        fmt::format("{} ({}{}: {})", verdict.ToString(), refused ? "" : "in strict mode ",
                    ToString(verdict.code), Describe(verdict.code));
    Add(refused ? "refused" : "tolerated", verdict.code, verdict.offset, text, true)
        .update({{"rule", verdict.rule}, {"found", verdict.found}, {"expected", verdict.expected}});
  }

  Json list = Json::array();
  std::string failure;
};

void FindFaults(const Message& message, bool check, Problems& problems) {
  for (const Object& object : message.objects) {
    if (!object.fault) continue;
    // An unknown object has decoded, as bytes. Routers set P on their own objects in reports, where
    // it asks nothing of the PCE unless RFC 9753 is in use.
    const bool unknown = object.As<UnknownObject>() != nullptr;
    const bool fails = !unknown || (check && message.type != MessageType::kPcRpt);
    problems.Add(fails ? "refused" : "note", *object.fault, fails);
  }
}

void CheckGrammar(const Message& message, Problems& problems) {
  const std::vector<Unit> tolerant = Split(message, GrammarMode::kTolerant);
  const std::vector<Unit> strict = Split(message, GrammarMode::kStrict);
  for (size_t i = 0; i < tolerant.size(); ++i) {
    const Verdict& verdict = tolerant[i].verdict;
    if (verdict.conforming()) continue;
    if (i < strict.size() && strict[i].verdict.object_index < verdict.object_index &&
        !strict[i].verdict.conforming()) {
      problems.Add(strict[i].verdict, false);
    }
    problems.Add(verdict, verdict.refused());
  }
}

void CheckRoutes(const Message& message, Problems& problems) {
  for (const Object& object : message.objects) {
    const Ero* ero = object.As<Ero>();
    if (ero == nullptr || object.fault) continue;
    if (auto checked = CheckEro(ero->subobjects); !checked) {
      checked.error().offset = object.offset;
      problems.Add("refused", checked.error());
    }
    const auto is_early_sr = [](const Subobject& subobject) {
      const auto* hop = std::get_if<UnknownSubobject>(&subobject);
      return hop != nullptr && hop->type == 5 && hop->body.size() != 6;
    };
    if (std::ranges::any_of(ero->subobjects, is_early_sr)) {
      problems.Add("refused", Error{errors::kMalformedObject, Reach::kRefuseRequest, object.offset,
                                    "subobject type 5 is an AS number of length 8; early drafts "
                                    "used it for SR, which is now type 36"});
    }
  }
}

void AddOrigin(const PacketOrigin& origin, Json& out) {
  out["packet"] = origin.packet;
  const auto seconds = std::chrono::floor<std::chrono::seconds>(origin.time);
  const std::time_t time = seconds.count();
  if (std::tm utc{}; origin.time.count() != 0 && gmtime_r(&time, &utc) != nullptr) {
    out["time"] = fmt::format("{:%FT%T}.{:06}Z", utc, (origin.time - seconds).count());
  }
  out["from"] = origin.source.ToString();
  out["to"] = origin.destination.ToString();
}

}  // namespace
}  // namespace inspect

Inspection Inspect(const InputMessage& input, const InspectOptions& options) {
  Message message;
  const std::expected<void, Error> decoded = Decode(input.bytes, message);

  inspect::Json out = {{"type", std::to_underlying(message.type)},
                       {"name", Name(message.type)},
                       {"length", input.bytes.size()}};
  if (input.origin) inspect::AddOrigin(*input.origin, out);
  inspect::Json& objects = out["objects"] = inspect::Json::array();
  for (const Object& object : message.objects) {
    objects.push_back(inspect::DescribeObject(object, options));
  }

  inspect::Problems problems;
  inspect::FindFaults(message, options.check, problems);
  if (!decoded) {
    problems.Add("malformed", decoded.error());
  } else if (!IsKnown(message.type)) {
    out["body"] = ToHex(input.bytes.subspan(kHeaderSize));
    inspect::CheckGrammar(message, problems);
  } else if (options.check) {
    inspect::CheckGrammar(message, problems);
    inspect::CheckRoutes(message, problems);
  }
  if (!problems.list.empty()) out["problems"] = std::move(problems.list);
  return {options.json ? out.dump(-1, ' ', /*ensure_ascii=*/true) + '\n' : inspect::RenderTree(out),
          std::move(problems.failure)};
}

}  // namespace pcep
