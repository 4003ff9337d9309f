// Each object against bytes laid out from the figure in its RFC, in both directions.
#include <gtest/gtest.h>

#include "pcep/wire/codec.h"
#include "pcep/wire/text.h"
#include "tests/pcep/generator/hex.h"

namespace pcep::testing {
namespace {

#define V6_1 " 20010db8 00000000 00000000 00000001 "
#define V6_2 " 20010db8 00000000 00000000 00000002 "

void ExpectFigure(const Object& object, std::string_view hex) {
  SCOPED_TRACE(hex);
  const Message message{MessageType::kPcRpt, {object}};
  const Bytes bytes = Framed(message.type, hex);
  EXPECT_EQ(ToHex(Encode(message).value()), ToHex(bytes));
  const auto decoded = Decode(bytes);
  ASSERT_TRUE(decoded) << ToString(decoded.error());
  EXPECT_TRUE(*decoded == message);
  EXPECT_EQ(FirstFault(decoded->objects), nullptr);
}

Address A4() { return Ip("192.0.2.1"); }
Address B4() { return Ip("192.0.2.2"); }
Address A6() { return Ip("2001:db8::1"); }
Address B6() { return Ip("2001:db8::2"); }

TEST(Figures, OpenAndItsTlvs) {
  using enum PathSetupType;
  ExpectFigure(Open{.flags = 1, .keepalive = 30, .dead_timer = 120, .session_id = 7},
               "01100008 211e7807");
  const auto open = [](OpenTlvs tlvs) { return Open{.tlvs = std::move(tlvs)}; };
  ExpectFigure(
      open({.stateful =
                {{.update = true, .instantiation = true, .color = true, .other_flags = 0x2000}},
            .db_version = 0x0102030405060708,
            .speaker_entity_id = "pcc"}),
      "01100024 20000000 00100004 00002805 00170008 01020304 05060708 00180003 70636300");
  ExpectFigure(open({.legacy_sr = {{.unlimited_msd = true}}}),
               "01100010 20000000 001a0004 00000100");
  // RFC 8408 section 3: the length leaves out the padding of the list or of the last sub-TLV.
  ExpectFigure(open({.path_setup = {{.types = {kRsvpTe}}}}),
               "01100014 20000000 00220005 00000001 00000000");
  ExpectFigure(open({.path_setup = {{.types = {kSrMpls, kSrv6},
                                     .sr = {{.resolves_nai = true, .algorithm = true, .msd = 10}},
                                     .srv6 = {{.resolves_nai = true, .msds = {{44, 6}}}}}}}),
               "01100028 20000000 0022001a 00000002 01030000 001a0004 0000060a"
               "001b0006 00000002 2c060000");
  ExpectFigure(open({.association_types = {{6}}, .association_ranges = {{{2, 0x100, 0x20}}}}),
               "0110001c 20000000 00230002 00060000 001d0008 00000002 01000020");
  ExpectFigure(open({.multipath = {{.max_paths = 8, .weight = true, .composite = true}},
                     .sr_policy = {{.invalidation = true, .stateless = true}}}),
               "01100018 20000000 003c0004 00080011 00470004 00000014");
}

TEST(Figures, Notifications) {
  ExpectFigure(Notification{{2, 1}, 60}, "0c100010 00000201 00020004 0000003c");
  ExpectFigure(Notification{notifications::kOpenRefresh, {}, {.stateful = {{.update = true}}}},
               "0c100010 0000ff01 00100004 00000001");
  ExpectFigure(PcepError{{7, 0}, {5, 6}}, "0d100018 00000700 00030004 00000005 00030004 00000006");
  ExpectFigure(Close{CloseReason::kDeadTimer}, "0f100008 00000002");
}

TEST(Figures, Requests) {
  ExpectFigure({Rp{.request_id = 9,
                   .priority = 5,
                   .reoptimization = true,
                   .loose = true,
                   .path_setup_type = PathSetupType::kSrv6},
                kMandatory},
               "02120014 0000002d 00000009 001c0004 00000003");
  ExpectFigure(Rp{.path_key = true}, "0210000c 00000100 00000000");
  ExpectFigure(Rp{.ero_compression = true, .p2mp = true, .fragmented = true},
               "0210000c 00003800 00000000");
  ExpectFigure(NoPath{1, true, 0x80}, "03100010 01800000 00010004 00000080");
  ExpectFigure(EndPoints{A6(), B6()}, "04200024" V6_1 V6_2);
  ExpectFigure(P2mpEndPoints{LeafType::kReoptimize, A4(), {B4(), A4()}},
               "04300014 00000003 c0000201 c0000202 c0000201");
  ExpectFigure(GeneralizedEndPoints{1, {{39, Hex("c0000201")}}},
               "04500010 00000001 00270004 c0000201");
  ExpectFigure({Bandwidth{1.0F, true}, {.ignored = true}}, "05210008 3f800000");
  ExpectFigure(GeneralizedBandwidth{false, 4, Hex("01020304"), Hex("05060708")},
               "05300014 00040004 04000000 01020304 05060708");
  ExpectFigure(Metric{.type = 127, .value = 500, .bound = true}, "0610000c 0000017f 43fa0000");
  ExpectFigure(Lspa{1, 2, 3, 4, 5, true, true, {}, SrAlgorithm{128, true}},
               "0910001c 00000001 00000002 00000003 04050300 00420004 00000180");
  ExpectFigure(Svec{.link_diverse = true, .srlg_diverse = true, .request_ids = {1, 2}},
               "0b100010 00000005 00000001 00000002");
  ExpectFigure(LoadBalancing{4, 2.0F}, "0e10000c 00000004 40000000");
  ExpectFigure(GeneralizedLoadBalancing{3, 4, Hex("01020304")},
               "0e200010 00040000 04030000 01020304");
  ExpectFigure(ObjectiveFunction{8}, "15100008 00080000");
  ExpectFigure(ClassType{5}, "16100008 00000005");
  ExpectFigure(GlobalConstraints{10, 90, 5, 20}, "18100008 0a5a0514");
  ExpectFigure(UnreachDestination{{B6()}}, "1c200014" V6_2);
  ExpectFigure(BandwidthUtilization{2, 50}, "2310000c 00000002 42480000");
}

TEST(Figures, MonitoringAndLayers) {
  ExpectFigure(Monitoring{.monitoring_id = 3, .liveness = true, .overload = true},
               "1310000c 00000009 00000003");
  ExpectFigure(PccIdReq{A4()}, "14100008 c0000201");
  ExpectFigure(PceId{A6()}, "19200014" V6_1);
  ExpectFigure(ProcTime{true, 1, 2, 3, 4, 5},
               "1a10001c 00000001 00000001 00000002 00000003 00000004 00000005");
  ExpectFigure(Overload{300}, "1b100008 0000012c");
  ExpectFigure(InterLayer{true, false, true}, "24100008 00000005");
  ExpectFigure(SwitchLayer{{{8, 150, true}}}, "25100008 08960001");
  ExpectFigure(ReqAdapCap{150, 8}, "26100008 96080000");
  ExpectFigure(ServerIndication{150, 8}, "27100008 96080000");
  ExpectFigure(S2ls{OperationalState::kActive}, "29100008 00000002");
}

TEST(Figures, ClassicRoutes) {
  ExpectFigure(Ero{}, "07100004");
  ExpectFigure(Ero{{PrefixSubobject{true, A6(), 128}, UnnumberedSubobject{false, A4(), 0x01020304},
                    AsNumberSubobject{false, 64512}}},
               "07100028 8214" V6_1 "8000 040c0000 c0000201 01020304 2004fc00");
  ExpectFigure(Rro{{PrefixSubobject{false, A4(), 32, 1}, LabelSubobject{false, 1, 1, 16}}},
               "08100014 0108c000 02012001 03080101 00000010");
  ExpectFigure(
      Xro{{SrlgSubobject{true, 0x0a0b0c0d}, UnnumberedSubobject{false, A4(), 7, 0, 1}}, true},
      "1110001c 00000001 a2080a0b 0c0d0002 040c0001 c0000201 00000007");
  ExpectFigure(Iro{{ExrsSubobject{false, Hex("0108c000 02012001")}}},
               "0a100010 210c0000 0108c000 02012001");
  ExpectFigure(PathKey{{PathKeySubobject{false, 0x1234, A4()}}}, "1010000c 40081234 c0000201");
  ExpectFigure(Bnc{{PrefixSubobject{false, A4(), 32}}, true}, "1f20000c 0108c000 02012000");
  ExpectFigure(Sero{{UnknownSubobject{true, 99, Hex("abcd")}}}, "1d100008 e304abcd");
}

TEST(Figures, SrHopsWithEveryNai) {
  using enum NaiType;
  const auto ero = [](Nai nai) { return Ero{{SrSubobject{false, 16002 << 12, true, false, nai}}}; };
  ExpectFigure(ero({}), "0710000c 24080009 03e82000");
  ExpectFigure(ero({kIpv4Node, A4()}), "07100010 240c1001 03e82000 c0000201");
  ExpectFigure(ero({kIpv6Node, A6()}), "0710001c 24182001 03e82000" V6_1);
  ExpectFigure(ero({kIpv4Adjacency, A4(), B4()}), "07100014 24103001 03e82000 c0000201 c0000202");
  ExpectFigure(ero({kIpv6Adjacency, A6(), B6()}), "0710002c 24284001 03e82000" V6_1 V6_2);
  ExpectFigure(ero({kUnnumberedAdjacency, A4(), B4(), 1, 2}),
               "0710001c 24185001 03e82000 c0000201 00000001 c0000202 00000002");
  ExpectFigure(ero({kLinkLocalAdjacency, A6(), B6(), 1, 2}),
               "07100034 24306001 03e82000" V6_1 "00000001" V6_2 "00000002");
  ExpectFigure(Ero{{SrSubobject{.loose = true, .nai = {kIpv4Node, A4()}, .algorithm = 128}}},
               "07100010 a40c1014 c0000201 00000080");
}

TEST(Figures, Srv6Hops) {
  ExpectFigure(Ero{{Srv6Subobject{.sid = A6(), .behavior = 1}}}, "0710001c 28180002 00000001" V6_1);
  ExpectFigure(
      Ero{{Srv6Subobject{
          false, A6(), 48, true, {NaiType::kIpv6Node, B6()}, SidStructure{32, 16, 16, 0}, 128}}},
      "07100034 2830201c 00800030" V6_1 V6_2 "20101000 00000000");
  ExpectFigure(Ero{{Srv6Subobject{.nai = {NaiType::kIpv6Node, B6()}}}},
               "0710001c 28182001 00000000" V6_2);
}

TEST(Figures, LspAndItsTlvs) {
  using enum BindingType;
  ExpectFigure(Srp{5, true, true, PathSetupType::kSrMpls},
               "21100014 00000003 00000005 001c0004 00000001");
  ExpectFigure(Lsp{.plsp_id = 0xABCDE,
                   .delegate = true,
                   .administrative = true,
                   .operational = OperationalState::kActive,
                   .create = true,
                   .symbolic_name = "a",
                   .identifiers = {{A4(), 1, 2, A4(), B4()}},
                   .error_code = LspErrorCode::kUnacceptableParameters},
               "2010002c abcde0a9 00110001 61000000 00120010 c0000201 00010002 c0000201 c0000202"
               "00140004 00000004");
  ExpectFigure(Lsp{.identifiers = {{A6(), 1, 2, A6(), B6()}}},
               "20100040 00000000 00130034" V6_1 "00010002" V6_1 V6_2);
  ExpectFigure(
      Lsp{.bindings = {{.label = 15001}, {.type = kSrv6Sid, .remove = true, .empty = true}}},
      "2010001c 00000000 00370007 00000000 03a99000 00370004 02800000");
  ExpectFigure(Lsp{.bindings = {{kLabelStackEntry, false, false, 15001, 5, true, 64}}},
               "20100014 00000000 00370008 01000000 03a99b40");
  ExpectFigure(Lsp{.bindings = {{.type = kSrv6SidWithStructure,
                                 .sid = A6(),
                                 .behavior = 14,
                                 .structure = {32, 16, 16, 0}}}},
               "20100028 00000000 0037001c 03000000" V6_1 "0000000e 20101000");
  ExpectFigure(Lsp{.color = 100,
                   .computation_priority = 9,
                   .explicit_null_policy = 4,
                   .invalidation = {{false, true}}},
               "20100028 00000000 00430004 00000064 00440004 09000000 00450004 04000000"
               "00460004 00010000");
  ExpectFigure(PathAttrib{2, OperationalState::kUp, true, 3, {{7, false, true}}, {}, {{5, true}}},
               "2d100028 00000009 00000002 003d0004 00000003 003f0008 00000002 00000007"
               "004c0004 80000005");
}

TEST(Figures, Associations) {
  ExpectFigure(Association{.type = 6,
                           .id = 1,
                           .source = A4(),
                           .policy_id = {{100, B4()}},
                           .policy_name = "gold",
                           .candidate_path_id = {{10, 65000, B4(), 3}},
                           .candidate_path_name = "a",
                           .preference = 200},
               "28100054 00000000 00060001 c0000201 001f0008 00000064 c0000202 00380004 676f6c64"
               "0039001c 0a000000 0000fde8 00000000 00000000 00000000 c0000202 00000003"
               "003a0001 61000000 003b0004 000000c8");
  ExpectFigure(Association{.type = 6, .source = A6(), .remove = true, .policy_id = {{1, B6()}}},
               "28200034 00000001 00060000" V6_1 "001f0014 00000001" V6_2);
  ExpectFigure(Association{.type = 2,
                           .source = A4(),
                           .extended_id = Hex("0102030405060708"),
                           .disjointness = {{.node = true, .strict = true}}},
               "28100024 00000000 00020000 c0000201 001f0008 01020304 05060708 002e0004 00000012");
  ExpectFigure(Association{.type = 1, .source = A4(), .path_protection = {{0x10, true, false}}},
               "28100018 00000000 00010000 c0000201 00260004 40000001");
}

TEST(Figures, PreStandardEncodings) {
  ExpectFigure(Lsp{.cisco_binding_label = 15001}, "20100014 00000000 ffe10006 000003a9 90000000");
  const VendorInformation cisco = ToVendorInformation({100, 200});
  ExpectFigure(cisco, "22100018 00000009 00010004 00000064 00030004 000000c8");
  EXPECT_EQ(ParseCiscoPolicy(cisco), (CiscoPolicy{100, 200}));
  EXPECT_EQ(ParseCiscoPolicy({10, cisco.data}), std::nullopt);
  EXPECT_EQ(ParseCiscoPolicy({9, Hex("00010008 00000064")}), std::nullopt);
  ExpectFigure(Association{.type = 65505,
                           .source = A4(),
                           .juniper_policy_id = {{100, B4()}},
                           .juniper_preference = 200},
               "28100024 00000000 ffe10000 c0000201 ffe30008 00000064 c0000202 ffe50004 000000c8");
}

#undef V6_1
#undef V6_2

}  // namespace
}  // namespace pcep::testing
