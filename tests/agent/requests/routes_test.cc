#include "agent/translate/routes.h"

#include "pcep/wire/codec.h"
#include "tests/agent/requests/support.h"

namespace pcc::test {
namespace {

using enum pcep::RouteKind;
constexpr v1::SetupType kMpls = v1::SETUP_TYPE_SR_MPLS;
constexpr v1::SetupType kV6 = v1::SETUP_TYPE_SRV6;
constexpr v1::SetupType kRsvp = v1::SETUP_TYPE_RSVP_TE;

// 2001:db8::1 and 2001:db8::2.
#define ONE " 20010db8 00000000 00000000 00000001 "
#define TWO " 20010db8 00000000 00000000 00000002 "

Segments Hops(const std::string& list) {
  return Proto<v1::Path>("segments: [" + list + "]").segments();
}

struct RouteCase {
  v1::SetupType type;
  pcep::RouteKind kind;
  const char* segments;
  const char* hex;
};

// From the figures of RFC 8664 4.3, RFC 9603 4.3, RFC 3209 4.3 and 4.4, RFC 3477, 5520 and 5521.
const RouteCase kRouteCases[] = {
    {kMpls, kEro, "", ""},
    {kMpls, kEro, "{label: 16002}, {label: 1048575}", "24080009 03e82000 24080009 fffff000"},
    {kMpls, kRro, "{label: 0}", "24080009 00000000"},
    {kMpls, kEro, "{label: 16 loose: true}", "a4080009 00010000"},
    {kMpls, kEro, "{index: 7}", "24080008 00000007"},
    {kMpls, kEro, "{label: 16 traffic_class: 5 ttl: 64}, {label: 17 traffic_class: 0 ttl: 1}",
     "2408000b 00010a40 2408000b 00011101"},
    {kMpls, kEro, "{label: 16 nai {node: '192.0.2.1'}}", "240c1001 00010000 c0000201"},
    {kMpls, kEro, "{nai {node: '192.0.2.1'}}", "24081004 c0000201"},
    {kMpls, kEro, "{label: 16 nai {node: '2001:db8::1'}}", "24182001 00010000" ONE},
    {kMpls, kEro, "{label: 16 nai {local: '10.0.0.1' remote: '10.0.0.2'}}",
     "24103001 00010000 0a000001 0a000002"},
    {kMpls, kEro, "{label: 16 nai {local: '2001:db8::1' remote: '2001:db8::2'}}",
     "24284001 00010000" ONE TWO},
    {kMpls, kEro,
     "{label: 16 nai {local: '10.0.0.1' local_interface: 1 remote: '10.0.0.2' "
     "remote_interface: 258}}",
     "24185001 00010000 0a000001 00000001 0a000002 00000102"},
    {kMpls, kEro,
     "{label: 16 nai {local: '2001:db8::1' local_interface: 0 remote: '2001:db8::2' "
     "remote_interface: 9}}",
     "24306001 00010000" ONE "00000000" TWO "00000009"},
    {kMpls, kEro, "{label: 16 algorithm: 128}", "240c0019 00010000 00000080"},
    {kV6, kEro, "{sid: '2001:db8::1'}", "28180002 00000000" ONE},
    {kV6, kEro,
     "{sid: '2001:db8::1' behavior: 48 verify: true "
     "structure {locator_block: 32 locator_node: 16 function: 16}}",
     "2820000e 00000030" ONE "20101000 00000000"},
    {kV6, kEro, "{nai {node: '2001:db8::2'}}", "28182001 00000000" TWO},
    {kRsvp, kEro, "{address: '10.0.0.1'}, {address: '10.1.0.0/16' loose: true}, {as_number: 64500}",
     "01080a00 00012000 81080a01 00001000 2004fbf4"},
    {kRsvp, kEro, "{address: '2001:db8::1'}", "0214" ONE "8000"},
    {kRsvp, kEro, "{unnumbered {router: '10.0.0.1' interface: 5}}", "040c0000 0a000001 00000005"},
    {kRsvp, kEro, "{path_key {key: 7 pce: '192.0.2.100'}}", "40080007 c0000264"},
    {kRsvp, kRro, "{address: '10.0.0.1' recorded_flags: 1}, {label: 3 recorded_flags: 1}",
     "01080a00 00012001 03080101 00000003"},
    {kMpls, kXro, "{address: '10.0.0.1'}, {srlg: 9 loose: true}",
     "01080a00 00012001 a2080000 00090002"},
    {kV6, kIro, "{address: '10.0.0.1' loose: true}, {label: 16}",
     "81080a00 00012000 24080009 00010000"},
};

TEST(Routes, MatchTheBytesOfTheRfcs) {
  for (const RouteCase& route : kRouteCases) {
    SCOPED_TRACE(route.segments);
    std::string bytes = "stale";
    const auto encoded = EncodeRoute(Hops(route.segments), route.type, route.kind, bytes);
    ASSERT_TRUE(encoded) << encoded.error().reason;
    EXPECT_EQ(Hex(bytes), Squeezed(route.hex));

    v1::Path path = Proto<v1::Path>("segments {srlg: 1}");
    ASSERT_TRUE(ToSegments(FromHex(route.hex), route.kind, path.mutable_segments()));
    ExpectProto(path, std::string("segments: [") + route.segments + "]");

    EncodeRoute(pcep::DecodeSubobjects(ViewBytes(FromHex(route.hex)), route.kind).value(), bytes);
    EXPECT_EQ(Hex(bytes), Squeezed(route.hex));
  }
}

TEST(Routes, BadSegmentsNameTheirField) {
  // The last member is the field here.
  const RouteCase cases[] = {
      {kMpls, kEro, "{label: 16}, {label: 1048576}", "[1].label"},
      {kMpls, kEro, "{label: 3}", "[0].label"},
      {kMpls, kEro, "{}", "[0]"},
      {kMpls, kEro, "{label: 16}, {index: 1}", "[1]"},
      {kMpls, kEro, "{label: 16}, {nai {node: '10.0.0.1'}}", "[1]"},
      {kMpls, kEro, "{label: 16}, {sid: '::1'}", "[1].sid"},
      {kMpls, kEro, "{address: '10.0.0.1'}", "[0].address"},
      {kMpls, kEro, "{label: 16 behavior: 1}", "[0].behavior"},
      {kMpls, kEro, "{label: 16 ttl: 1}", "[0].traffic_class"},
      {kMpls, kEro, "{label: 16 ttl: 1 traffic_class: 8}", "[0].traffic_class"},
      {kMpls, kEro, "{index: 1 ttl: 1 traffic_class: 1}", "[0].traffic_class"},
      {kMpls, kEro, "{label: 16 algorithm: 256}", "[0].algorithm"},
      {kMpls, kEro, "{label: 16 nai {}}", "[0].nai"},
      {kMpls, kEro, "{label: 16 nai {node: 'r1'}}", "[0].nai.node"},
      {kMpls, kEro, "{label: 16 nai {local: '10.0.0.1' remote: '::1'}}", "[0].nai.remote"},
      {kMpls, kEro, "{label: 16 nai {local: '::2' remote: '::1' local_interface: 1}}", "[0].nai"},
      {kMpls, kRro, "{label: 16 loose: true}", "[0].loose"},
      {kV6, kEro, "{label: 16}", "[0].label"},
      {kV6, kEro, "{sid: '10.0.0.1'}", "[0].sid"},
      {kV6, kEro, "{sid: '::1' nai {node: '10.0.0.1'}}", "[0].nai"},
      {kV6, kEro, "{sid: '::1' structure {locator_block: 4294967295 function: 2}}",
       "[0].structure"},
      {kRsvp, kEro, "{address: '10.0.0.0/33'}", "[0].address"},
      {kRsvp, kEro, "{address: '10.0.0.0/'}", "[0].address"},
      {kRsvp, kEro, "{address: '10.0.0.1' recorded_flags: 1}", "[0].recorded_flags"},
      {kRsvp, kEro, "{srlg: 1}", "[0].srlg"},
      {kRsvp, kEro, "{as_number: 65536}", "[0].as_number"},
      {kRsvp, kRro, "{as_number: 1}", "[0].as_number"},
      {kMpls, kXro, "{label: 16}", "[0].label"},
      {v1::SETUP_TYPE_UNSPECIFIED, kEro, "{label: 16}", "[0]"},
  };
  for (const RouteCase& bad : cases) {
    std::string bytes;
    const auto encoded = EncodeRoute(Hops(bad.segments), bad.type, bad.kind, bytes);
    ASSERT_FALSE(encoded) << bad.segments;
    EXPECT_EQ(encoded.error().field, bad.hex) << bad.segments << ": " << encoded.error().reason;
  }
}

TEST(Routes, NoSubobjectIsDroppedSilently) {
  const RouteCase cases[] = {
      {kRsvp, kEro, "unknown type", "01080a00 00012000 63040000"},
      {kRsvp, kIro, "EXRS", "210c0000 01080a00 00012001"},
      {kRsvp, kEro, "generalised", "03080002 00000010"},
      {kRsvp, kXro, "interfaces", "01080a00 00012000"},
  };
  for (const RouteCase& route : cases) {
    Segments segments;
    const auto read = ToSegments(FromHex(route.hex), route.kind, &segments);
    ASSERT_FALSE(read) << route.hex;
    EXPECT_THAT(read.error().reason, HasSubstr(route.segments));
  }
}

TEST(Routes, StripsOnlyWhatIsAsked) {
  const std::string route = FromHex(
      "24143011 00010000 0a000001 0a000002 00000080"  // Adjacency and algorithm.
      "240c1001 00011000 c0000201");
  std::string scratch;
  EXPECT_EQ(SummarizeRoute(route).sids, 2U);
  EXPECT_EQ(AdaptRoute(route, {}, scratch).data(), route.data());
  EXPECT_EQ(Hex(AdaptRoute(route, {.strip_algorithm = true}, scratch)),
            Squeezed("24103001 00010000 0a000001 0a000002 240c1001 00011000 c0000201"));
  EXPECT_EQ(Hex(AdaptRoute(route, {.strip_adjacency_nai = true}, scratch)),
            Squeezed("240c0019 00010000 00000080 240c1001 00011000 c0000201"));

  const std::string nai_only = FromHex("240c3004 0a000001 0a000002");
  EXPECT_TRUE(SummarizeRoute(nai_only).nai_only);
  EXPECT_EQ(AdaptRoute(nai_only, {true, true}, scratch), nai_only);

  const std::string srv6 = FromHex("28384000 00000000" ONE ONE TWO);
  EXPECT_EQ(Hex(AdaptRoute(srv6, {.strip_adjacency_nai = true}, scratch)),
            Squeezed("28180002 00000000" ONE));
}

TEST(Routes, ExplicitBecomesRecorded) {
  std::string scratch;
  const std::string route = FromHex("81080a00 00012000 2004fbf4");
  EXPECT_EQ(SummarizeRoute(route).sids, 0U);
  EXPECT_EQ(Hex(AsRecordedRoute(route, scratch)), "01080a0000012000");
}

#undef ONE
#undef TWO

}  // namespace
}  // namespace pcc::test
