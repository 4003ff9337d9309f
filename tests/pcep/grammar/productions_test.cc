// An accepting and a refusing case for each production of draft-cmfg-pce-pcep-grammar-02, then the
// stateful rules, tolerance, units and arranging.
#include <gtest/gtest.h>

#include <map>
#include <sstream>

#include "pcep/grammar/grammar.h"
#include "pcep/wire/codec.h"
#include "tests/pcep/generator/generator.h"

namespace pcep::testing {
namespace {

// Objects are written by class name. These are the variants.
const std::map<std::string, Object>& Variants() {
  static const std::map<std::string, Object> variants = {
      {"RP", {Rp{}, kMandatory}},
      {"RP/noP", Rp{}},
      {"RP/key", {Rp{.path_key = true}, kMandatory}},
      {"RP/p2mp", {Rp{.p2mp = true}, kMandatory}},
      {"END-POINTS/noP", EndPoints{}},
      {"SRP", Srp{}},
      {"SRP/remove", Srp{.remove = true}},
      {"LSP", Lsp{}},
      {"LSP/identified", Lsp{.plsp_id = 1}},
      {"LSP/p2mp", Lsp{.p2mp = true}},
      {"BANDWIDTH", Bandwidth{}},
      {"BANDWIDTH/old", Bandwidth{.existing = true}},
      {"BANDWIDTH/gen", GeneralizedBandwidth{}},
      {"BANDWIDTH/5", UnknownObject{ObjectClass::kBandwidth, 5}},
      {"LOAD-BALANCING/gen", GeneralizedLoadBalancing{}},
      {"MONITORING", Monitoring{.processing_time = true}},
      {"MONITORING/alive", Monitoring{.liveness = true}},
      {"ERO/9", UnknownObject{ObjectClass::kEro, 9}},
      {"200", UnknownObject{ObjectClass{200}, 1}},
  };
  return variants;
}

// "PCUpd SRP LSP ERO".
Message Sketch(const std::string& text) {
  std::istringstream words(text);
  std::string word;
  words >> word;
  Message message{MessageType::kOpen};
  while (IsKnown(message.type) && Name(message.type) != word) {
    message.type = MessageType(std::to_underlying(message.type) + 1);
  }
  Generator generator(1);
  while (words >> word) {
    const auto variant = Variants().find(word);
    message.objects.push_back(variant != Variants().end()
                                  ? variant->second
                                  : generator.ObjectFor(rbnf::ParseTerminal(word).value()));
  }
  return message;
}

// "ok", "tolerated", or the PCErr.
std::string Summary(const Verdict& verdict) {
  return verdict.conforming() ? "ok" : verdict.tolerated() ? "tolerated" : ToString(verdict.code);
}

std::string Outcome(const std::string& text, GrammarMode mode = GrammarMode::kTolerant) {
  return Summary(Check(Sketch(text), mode));
}

struct Production {
  const char* name;
  const char* accepted;
  const char* refused;  // In strict mode.
};

#define REQ "PCReq RP END-POINTS "
#define TREE "PCReq RP/p2mp END-POINTS "
#define MONREP "PCMonRep MONITORING PCC-ID-REQ "
// clang-format off
constexpr Production kProductions[] = {
  {"of-list", REQ "OF OF", "PCReq RP OF OF END-POINTS"},
  {"metric-list", REQ "METRIC METRIC", "PCReq METRIC METRIC RP END-POINTS"},
  {"vendor-info-list", REQ "VENDOR-INFORMATION VENDOR-INFORMATION", "PCReq VENDOR-INFORMATION RP END-POINTS"},
  {"pce-id-list", "PCMonReq MONITORING PCC-ID-REQ PCE-ID PCE-ID", "PCMonReq MONITORING PCC-ID-REQ PCE-ID PROC-TIME"},
  {"svec-tuple", "PCReq SVEC OF METRIC VENDOR-INFORMATION GLOBAL-CONSTRAINTS XRO RP END-POINTS", "PCReq SVEC METRIC OF RP END-POINTS"},
  {"svec-tuple-list", "PCReq SVEC OF SVEC XRO RP END-POINTS", REQ "SVEC"},
  {"metric-pce-id", MONREP "PCE-ID PROC-TIME OVERLOAD", MONREP "PCE-ID PROC-TIME PROC-TIME"},
  {"metric-pce-id-list", MONREP "PCE-ID OVERLOAD PCE-ID PROC-TIME", MONREP "PCE-ID PCE-ID PROC-TIME"},
  {"monitoring", "PCMonReq MONITORING PCC-ID-REQ", "PCMonReq MONITORING"},
  {"monitoring-request", "PCReq MONITORING PCC-ID-REQ PCE-ID RP END-POINTS", "PCReq PCE-ID MONITORING PCC-ID-REQ RP END-POINTS"},
  {"monitoring-response", MONREP "PCE-ID OVERLOAD", "PCMonRep PCE-ID OVERLOAD"},
  {"specific-monitoring-metrics-list", MONREP "RP PCE-ID OVERLOAD RP PCE-ID OVERLOAD", MONREP "RP PCE-ID OVERLOAD RP"},
  {"general-monitoring-metrics-list", MONREP "PCE-ID OVERLOAD PCE-ID OVERLOAD", MONREP "PCE-ID OVERLOAD RP PCE-ID OVERLOAD"},
  {"specific-monitoring-metrics", MONREP "RP PCE-ID PROC-TIME", MONREP "RP PROC-TIME"},
  {"general-monitoring-metrics", MONREP "PCE-ID PROC-TIME", MONREP "PROC-TIME"},
  {"monitoring-metrics", "PCRep RP MONITORING PCC-ID-REQ ERO PCE-ID PROC-TIME", "PCRep RP MONITORING PCC-ID-REQ ERO PCE-ID"},
  {"Open Message", "Open OPEN", "Open OPEN OPEN"},
  {"KeepAlive Message", "Keepalive", "Keepalive OPEN"},
  {"PCReq Message", "PCReq MONITORING PCC-ID-REQ SVEC RP END-POINTS", "PCReq SVEC MONITORING PCC-ID-REQ RP END-POINTS"},
  {"request-list", REQ "RP/key PATH-KEY RP/p2mp END-POINTS", "PCReq SVEC"},
  {"request", "PCReq RP/key PATH-KEY", "PCReq RP"},
  {"expansion", "PCReq RP/key PATH-KEY RP/key PATH-KEY", "PCReq RP PATH-KEY"},
  {"p2p_computation", REQ "LSP BANDWIDTH LSPA", "PCReq RP/key END-POINTS"},
  {"p2mp_computation", TREE "END-POINTS OF", REQ "END-POINTS OF"},
  {"p2p-attributes", REQ "IRO RRO BANDWIDTH LSPA", REQ "LSPA LSP"},
  {"attributes", REQ "XRO METRIC LSPA CLASSTYPE", REQ "XRO BANDWIDTH"},
  {"attribute", REQ "REQ-ADAP-CAP SWITCH-LAYER INTER-LAYER LOAD-BALANCING XRO BNC IRO VENDOR-INFORMATION METRIC OF LSPA CLASSTYPE", REQ "GLOBAL-CONSTRAINTS"},
  {"rro-bw-pair", REQ "RRO BANDWIDTH/old", REQ "RRO LSPA BANDWIDTH/old"},
  {"rro-list-bw", TREE "RRO RRO BANDWIDTH/old", TREE "RRO BANDWIDTH/old RRO"},
  {"tree", TREE "RRO BANDWIDTH", "PCReq RP/p2mp RRO"},
  {"gen-bw", REQ "BANDWIDTH BANDWIDTH/gen BANDWIDTH/gen", REQ "BANDWIDTH BANDWIDTH BANDWIDTH"},
  {"gen-load-balancing", REQ "LOAD-BALANCING/gen", "PCReq RP LOAD-BALANCING/gen END-POINTS"},
  {"tree-list", TREE "RRO END-POINTS RRO", TREE "LSPA END-POINTS"},
  {"p2mp-attributes", TREE "BNC METRIC OF", TREE "BNC RRO"},
  {"PCRep Message", "PCRep SVEC OF RP ERO", "PCRep SVEC OF"},
  {"response-list", "PCRep RP ERO RP NO-PATH", "PCRep RP ERO RP"},
  {"response", "PCRep RP MONITORING PCC-ID-REQ NO-PATH", "PCRep RP NO-PATH ERO"},
  {"success", "PCRep RP ERO", "PCRep RP METRIC"},
  {"failure", "PCRep RP NO-PATH XRO CLASSTYPE", "PCRep RP NO-PATH NO-PATH"},
  {"path-list", "PCRep RP ERO METRIC ERO METRIC", "PCRep RP ERO NO-PATH ERO"},
  {"path", "PCRep RP ERO BANDWIDTH METRIC LSPA", "PCRep RP ERO METRIC BANDWIDTH"},
  {"PCMonReq Message", "PCMonReq MONITORING PCC-ID-REQ SVEC RP END-POINTS", "PCMonReq MONITORING PCC-ID-REQ SVEC"},
  {"PCMonRep Message", MONREP "RP PCE-ID OVERLOAD", "PCMonRep"},
  {"PCNtf Message", "PCNtf NOTIFICATION RP NOTIFICATION", "PCNtf"},
  {"solicited-notify", "PCNtf RP NOTIFICATION", "PCNtf RP"},
  {"unsolicited-notify", "PCNtf NOTIFICATION", "PCNtf NOTIFICATION LSP"},
  {"request-id-list", "PCNtf RP RP NOTIFICATION", "PCNtf RP SRP NOTIFICATION"},
  {"notification-list", "PCNtf NOTIFICATION NOTIFICATION", "PCNtf NOTIFICATION PCEP-ERROR"},
  {"PCErr Message", "PCErr PCEP-ERROR RP PCEP-ERROR", "PCErr"},
  {"solicited-error", "PCErr RP RP PCEP-ERROR", "PCErr RP"},
  {"unsolicited-error", "PCErr PCEP-ERROR", "PCErr OPEN"},
  {"handshake-error", "PCErr PCEP-ERROR OPEN", "PCErr RP PCEP-ERROR OPEN"},
  {"pcep-error-list", "PCErr PCEP-ERROR PCEP-ERROR", "PCErr PCEP-ERROR NOTIFICATION"},
};
// clang-format on

TEST(Grammar, EveryProductionOfTheDraft) {
  for (const Production& production : kProductions) {
    const Verdict verdict = Check(Sketch(production.accepted), GrammarMode::kStrict);
    EXPECT_TRUE(verdict.conforming()) << production.name << ": " << verdict.ToString();
    EXPECT_TRUE(Check(Sketch(production.refused), GrammarMode::kStrict).refused())
        << production.name;
  }
}

TEST(Grammar, WhatTheDraftLeavesOpen) {
  for (const char* text : {
           (REQ "LSP LSPA BANDWIDTH BU METRIC ASSOCIATION OF RRO BANDWIDTH/old IRO XRO"),
           "PCRep RP LSP PATH-ATTRIB ERO METRIC PATH-ATTRIB ERO METRIC",
           "PCRep RP/p2mp END-POINTS ERO SERO NO-PATH UNREACH-DESTINATION METRIC",
           "PCErr SRP PCEP-ERROR LSP SRP PCEP-ERROR",
           "PCRpt LSP ERO SRP LSP ASSOCIATION ERO BANDWIDTH METRIC RRO LSPA METRIC",
           "PCRpt LSP PATH-ATTRIB ERO PATH-ATTRIB ERO PATH-ATTRIB RRO PATH-ATTRIB RRO",
           "PCRpt LSP/p2mp END-POINTS S2LS ERO SERO END-POINTS S2LS RRO SRRO",
           "PCUpd SRP LSP ASSOCIATION ERO LSPA BANDWIDTH BANDWIDTH/5 METRIC",
           "PCInitiate SRP LSP END-POINTS ERO ASSOCIATION VENDOR-INFORMATION SRP/remove LSP",
           "PCInitiate SRP LSP/identified SRP LSP/identified ERO",
           "PCInitiate SRP LSP END-POINTS END-POINTS ERO",
           "Close CLOSE",
           "StartTLS",
       }) {
    EXPECT_EQ(Outcome(text, GrammarMode::kStrict), "ok") << text;
  }
}

TEST(Grammar, ToleratesHarmlessDeparturesUnlessStrict) {
  const std::pair<const char*, const char*> cases[] = {
      {"PCUpd SRP LSP ERO ASSOCIATION", "10/11"},
      {"PCUpd SRP LSP METRIC ERO LSPA", "10/11"},
      {"PCUpd SRP LSP END-POINTS ERO RRO", "10/11"},
      {"PCUpd SRP ERO LSP", "10/11"},
      {"PCUpd LSP SRP ERO", "10/11"},
      {"PCUpd 200 SRP LSP ERO", "3/1"},
      {"PCUpd SRP LSP METRIC PATH-ATTRIB ERO METRIC PATH-ATTRIB ERO", "10/11"},
      {"PCInitiate SRP LSP ERO END-POINTS", "10/11"},
      {"PCInitiate SRP LSP ASSOCIATION END-POINTS ERO", "10/11"},
      {"PCInitiate SRP/remove LSP END-POINTS ERO", "10/11"},
      {"PCErr PCEP-ERROR SRP", "10/11"},
      {"PCErr PCEP-ERROR SRP LSP", "10/11"},
      {"PCErr SRP LSP PCEP-ERROR", "10/11"},
      {"PCNtf NOTIFICATION RP", "10/11"},
      {"PCRep RP/noP ERO", "10/1"},
      {"PCRep RP END-POINTS ERO", "10/11"},
      {"PCRep RP ERO LSP", "10/11"},
      {"PCReq RP END-POINTS/noP", "10/1"},
      {"PCMonRep MONITORING/alive PCC-ID-REQ PCE-ID PCE-ID", "10/11"},
      {"PCRep RP MONITORING/alive PCC-ID-REQ ERO PCE-ID", "10/11"},
      {"Open OPEN VENDOR-INFORMATION", "1/1"},
  };
  for (const auto& [text, code] : cases) {
    EXPECT_EQ(Outcome(text), "tolerated") << text;
    EXPECT_EQ(Outcome(text, GrammarMode::kStrict), code) << text;
  }
}

TEST(Grammar, RefusesWhatIsMissingOrForbiddenInAnyMode) {
  const std::pair<const char*, const char*> cases[] = {
      {"Open", "1/1"},
      {"Close", "10/11"},
      {"Unknown", "2/0"},
      {"PCUpd", "6/10"},
      {"PCUpd LSP ERO", "6/10"},
      {"PCUpd SRP ERO", "6/8"},
      {"PCUpd SRP LSP METRIC", "6/9"},
      {"PCUpd SRP LSP ERO/9", "6/9"},
      {"PCUpd SRP LSP PATH-ATTRIB ERO PATH-ATTRIB", "6/9"},
      {"PCUpd SRP LSP ERO ERO", "10/11"},
      {"PCUpd SRP LSP ERO PATH-ATTRIB", "10/11"},
      {"PCUpd SRP LSP PATH-ATTRIB ERO ERO", "10/11"},
      {"PCInitiate SRP LSP END-POINTS", "6/9"},
      {"PCInitiate SRP/remove", "6/8"},
      {"PCInitiate LSP ERO", "6/10"},
      {"PCRpt ERO", "6/8"},
      {"PCReq END-POINTS", "6/1"},
      {"PCReq RP LSPA", "6/3"},
      {"PCMonReq RP END-POINTS", "6/4"},
      {"PCRep ERO", "6/1"},
      {"PCRep RP", "6/9"},
      {"PCRep RP NO-PATH ERO", "10/11"},
      {"PCRep RP ERO NO-PATH", "10/11"},
      {MONREP "PCE-ID", "10/11"},
      {MONREP "PCE-ID PROC-TIME PROC-TIME", "10/11"},
      {"PCRep RP MONITORING PCC-ID-REQ ERO PCE-ID", "10/11"},
  };
  for (const auto& [text, code] : cases) EXPECT_EQ(Outcome(text), code) << text;
}

TEST(Grammar, VerdictNamesRulePlaceFoundAndExpected) {
  const Bytes bytes = Encode({MessageType::kPcUpd, {Srp{}, Lsp{}, Ero{}, Srp{}, Ero{}}}).value();
  const Verdict verdict = Check(Decode(bytes).value());
  EXPECT_EQ(verdict.object_index, 4U);
  EXPECT_EQ(verdict.ToString(), "<update-request>: found ERO at byte 40, expected LSP");
  EXPECT_EQ(Check(Sketch(MONREP "PCE-ID")).rule, "metric-pce-id");
}

// The size and outcome of each unit.
std::string UnitsOf(const std::string& text) {
  const Message message = Sketch(text);
  std::string out;
  for (const Unit& unit : Split(message)) {
    out += std::to_string(unit.objects.size()) + ":" + Summary(unit.verdict) + " ";
  }
  return out;
}

TEST(Split, OneBadRequestSpoilsNoOther) {
  EXPECT_EQ(UnitsOf("PCUpd SRP LSP ERO SRP ERO SRP LSP ERO"), "3:ok 2:6/8 3:ok ");
  EXPECT_EQ(UnitsOf("PCUpd SRP LSP ERO LSP ERO SRP LSP ERO"), "3:ok 2:6/10 3:ok ");
  EXPECT_EQ(UnitsOf("PCUpd LSP ERO SRP LSP ERO"), "2:6/10 3:ok ");
  EXPECT_EQ(UnitsOf("PCUpd LSP ERO SRP/remove SRP LSP ERO"), "2:6/10 1:6/8 3:ok ");
  EXPECT_EQ(UnitsOf("PCInitiate SRP LSP SRP/remove LSP"), "2:6/9 2:ok ");
  EXPECT_EQ(UnitsOf("PCRep RP RP NO-PATH"), "1:6/9 2:ok ");
  EXPECT_EQ(UnitsOf("PCReq MONITORING PCC-ID-REQ SVEC OF RP END-POINTS"), "2:ok 2:ok 2:ok ");
  EXPECT_EQ(UnitsOf("PCErr PCEP-ERROR SRP SRP PCEP-ERROR RP PCEP-ERROR"), "1:ok 3:ok 2:ok ");
}

TEST(Split, InSlicesStopsOnlyForDepartures) {
  const Message message = Sketch("PCRep RP RP NO-PATH RP NO-PATH RP RP RP NO-PATH");
  std::vector<Unit> units;
  Splitting splitting(message, GrammarMode::kTolerant, units);
  size_t allowance = 2;
  EXPECT_FALSE(splitting.Continue(allowance));
  EXPECT_EQ(allowance, 0U);
  allowance = 5;
  ASSERT_TRUE(splitting.Continue(allowance));
  EXPECT_EQ(allowance, 4U);
  std::string outcomes;
  for (const Unit& unit : units) outcomes += Summary(unit.verdict) + " ";
  EXPECT_EQ(outcomes, "6/9 ok ok 6/9 6/9 ok ");
}

void ExpectArranged(const std::string& text, Order order, const std::string& expected) {
  Message message = Sketch(text);
  Arrange(message, order);
  const auto symbols = [](const Message& of) {
    std::vector<int> list;
    list.reserve(of.objects.size());
    for (const Object& object : of.objects) list.push_back(rbnf::SymbolOf(object));
    return list;
  };
  EXPECT_EQ(symbols(message), symbols(Sketch(expected))) << text;
}

TEST(Arrange, GivesEitherOrder) {
  using enum Order;
  const std::string request = "PCReq RP XRO BANDWIDTH/old METRIC RRO BANDWIDTH LSPA LSP END-POINTS";
  ExpectArranged(request, kPublished, REQ "LSP LSPA BANDWIDTH METRIC RRO BANDWIDTH/old XRO");
  ExpectArranged(request, kDraft, REQ "LSP BANDWIDTH LSPA METRIC RRO BANDWIDTH/old XRO");
  ExpectArranged(REQ "METRIC BANDWIDTH/old LSPA", kPublished, REQ "LSPA BANDWIDTH/old METRIC");
  const std::string svec = "PCReq SVEC XRO METRIC GLOBAL-CONSTRAINTS OF RP END-POINTS";
  ExpectArranged(svec, kPublished, "PCReq SVEC OF GLOBAL-CONSTRAINTS XRO METRIC RP END-POINTS");
  ExpectArranged(svec, kDraft, "PCReq SVEC OF METRIC GLOBAL-CONSTRAINTS XRO RP END-POINTS");
  const std::string tree =
      "PCReq RP/p2mp BANDWIDTH LSPA OF END-POINTS RRO BANDWIDTH/old END-POINTS";
  ExpectArranged(tree, kPublished, TREE "RRO BANDWIDTH/old END-POINTS OF LSPA BANDWIDTH");
  ExpectArranged(tree, kDraft, TREE "RRO BANDWIDTH/old END-POINTS BANDWIDTH OF LSPA");
  ExpectArranged("PCUpd SRP METRIC PATH-ATTRIB ERO LSP PATH-ATTRIB ERO ASSOCIATION", kPublished,
                 "PCUpd SRP LSP ASSOCIATION PATH-ATTRIB ERO PATH-ATTRIB ERO METRIC");
}

#undef REQ
#undef TREE
#undef MONREP

}  // namespace
}  // namespace pcep::testing
