// One plain struct for each PCEP object. A bare number in a comment is a TLV type, and a letter is
// a flag's name in the RFC. Reserved fields are sent as zero and dropped on receipt.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <variant>
#include <vector>

#include "pcep/wire/address.h"
#include "pcep/wire/bytes.h"
#include "pcep/wire/errors.h"
#include "pcep/wire/subobjects.h"
#include "pcep/wire/tlvs.h"

namespace pcep {

enum class ObjectClass : uint8_t {
  kOpen = 1,
  kRp = 2,
  kNoPath = 3,
  kEndPoints = 4,
  kBandwidth = 5,
  kMetric = 6,
  kEro = 7,
  kRro = 8,
  kLspa = 9,
  kIro = 10,
  kSvec = 11,
  kNotification = 12,
  kPcepError = 13,
  kLoadBalancing = 14,
  kClose = 15,
  kPathKey = 16,
  kXro = 17,
  kMonitoring = 19,
  kPccIdReq = 20,
  kObjectiveFunction = 21,
  kClassType = 22,
  kGlobalConstraints = 24,
  kPceId = 25,
  kProcTime = 26,
  kOverload = 27,
  kUnreachDestination = 28,
  kSero = 29,
  kSrro = 30,
  kBnc = 31,
  kLsp = 32,
  kSrp = 33,
  kVendorInformation = 34,
  kBandwidthUtilization = 35,
  kInterLayer = 36,
  kSwitchLayer = 37,
  kReqAdapCap = 38,
  kServerIndication = 39,
  kAssociation = 40,
  kS2ls = 41,
  kPathAttrib = 45,
};

inline constexpr uint8_t kOpenRefreshFlag = 0x01;  // A default, not an assignment.

// RFC 5440 section 7.3.
struct Open {
  static constexpr ObjectClass kClass = ObjectClass::kOpen;
  uint8_t version = kVersion;
  uint8_t flags = 0;  // All five bits, since the Open Refresh bit is a per-peer setting.
  uint8_t keepalive = 0;
  uint8_t dead_timer = 0;
  uint8_t session_id = 0;
  OpenTlvs tlvs;
  bool operator==(const Open&) const = default;
};

// RFC 5440 section 7.4.
struct Rp {
  static constexpr ObjectClass kClass = ObjectClass::kRp;
  uint32_t request_id = 0;
  uint8_t priority = 0;
  bool reoptimization = false;             // R
  bool bidirectional = false;              // B
  bool loose = false;                      // O
  bool vspt = false;                       // RFC 5441
  bool supply_objective_function = false;  // RFC 5541
  bool path_key = false;                   // P: an expansion (RFC 5520)
  bool report_order = false;               // D (RFC 5557)
  bool make_before_break = false;          // M (RFC 5557)
  bool ero_compression = false;            // E (RFC 8306)
  bool p2mp = false;                       // N (RFC 8306)
  bool fragmented = false;                 // F: more fragments follow (RFC 8306)
  uint32_t other_flags = 0;
  std::optional<PathSetupType> path_setup_type;  // 28
  std::optional<RequestOrder> order;             // 5
  std::vector<VendorTlv> vendor;                 // 7
  UnknownTlvs unknown_tlvs;
  bool operator==(const Rp&) const = default;
};

// RFC 5440 section 7.5.
struct NoPath {
  static constexpr ObjectClass kClass = ObjectClass::kNoPath;
  uint8_t nature = 0;  // 0: no path meets the constraints. 1: the PCE chain is broken.
  bool unsatisfied_constraints = false;  // C: the objects that follow could not be met.
  std::optional<uint32_t> vector;        // 1, or 60 as Netphony sends it. See no_path_bits.
  UnknownTlvs unknown_tlvs;
  bool operator==(const NoPath&) const = default;
};

// Object type 1 or 2, by the family of the addresses (RFC 5440 section 7.6).
struct EndPoints {
  static constexpr ObjectClass kClass = ObjectClass::kEndPoints;
  Address source;
  Address destination;
  bool operator==(const EndPoints&) const = default;
};

enum class LeafType : uint32_t { kNew = 1, kRemove = 2, kReoptimize = 3, kUnchanged = 4 };

// Object type 3 or 4 (RFC 8306 section 3.3.2).
struct P2mpEndPoints {
  static constexpr ObjectClass kClass = ObjectClass::kEndPoints;
  LeafType leaf_type = LeafType::kNew;
  Address source;
  std::vector<Address> destinations;
  bool operator==(const P2mpEndPoints&) const = default;
};

// Object type 5 (RFC 8779 section 2.5). The order of its TLVs has meaning, so they stay a list.
struct GeneralizedEndPoints {
  static constexpr ObjectClass kClass = ObjectClass::kEndPoints;
  uint8_t endpoint_type = 0;
  UnknownTlvs tlvs;
  bool operator==(const GeneralizedEndPoints&) const = default;
};

// RFC 5440 section 7.7.
struct Bandwidth {
  static constexpr ObjectClass kClass = ObjectClass::kBandwidth;
  float bytes_per_second = 0;
  bool existing = false;  // Object type 2: what the LSP being reoptimised holds now.
  bool operator==(const Bandwidth&) const = default;
};

// Object type 3 or 4 (RFC 8779 section 2.3).
struct GeneralizedBandwidth {
  static constexpr ObjectClass kClass = ObjectClass::kBandwidth;
  bool existing = false;
  uint8_t spec_type = 0;
  Bytes spec;
  Bytes reverse_spec;
  UnknownTlvs unknown_tlvs;
  bool operator==(const GeneralizedBandwidth&) const = default;
};

namespace metric_types {
inline constexpr uint8_t kIgp = 1;
inline constexpr uint8_t kTe = 2;
inline constexpr uint8_t kHopCount = 3;
inline constexpr uint8_t kAggregateBandwidth = 4;
inline constexpr uint8_t kMostLoadedLink = 5;
inline constexpr uint8_t kCumulativeIgp = 6;
inline constexpr uint8_t kCumulativeTe = 7;
inline constexpr uint8_t kP2mpIgp = 8;
inline constexpr uint8_t kP2mpTe = 9;
inline constexpr uint8_t kP2mpHopCount = 10;
inline constexpr uint8_t kSidDepth = 11;
inline constexpr uint8_t kDelay = 12;
inline constexpr uint8_t kDelayVariation = 13;
inline constexpr uint8_t kLoss = 14;
inline constexpr uint8_t kP2mpDelay = 15;
inline constexpr uint8_t kP2mpDelayVariation = 16;
inline constexpr uint8_t kP2mpLoss = 17;
inline constexpr uint8_t kAdaptations = 18;
inline constexpr uint8_t kLayers = 19;
inline constexpr uint8_t kDomains = 20;
inline constexpr uint8_t kBorderNodes = 21;
inline constexpr uint8_t kMinDelay = 22;
inline constexpr uint8_t kP2mpMinDelay = 23;
inline constexpr uint8_t kBandwidth = 24;
inline constexpr uint8_t kP2mpBandwidth = 25;
inline constexpr uint8_t kDelayDifference = 127;  // A default, not an assignment.
}  // namespace metric_types

// RFC 5440 section 7.8.
struct Metric {
  static constexpr ObjectClass kClass = ObjectClass::kMetric;
  uint8_t type = 0;
  float value = 0;
  bool bound = false;     // B
  bool computed = false;  // C
  bool operator==(const Metric&) const = default;
};

// RFC 5440 section 7.9.
struct Ero {
  static constexpr ObjectClass kClass = ObjectClass::kEro;
  std::vector<Subobject> subobjects;
  bool operator==(const Ero&) const = default;
};

// RFC 5440 section 7.10.
struct Rro {
  static constexpr ObjectClass kClass = ObjectClass::kRro;
  std::vector<Subobject> subobjects;
  bool operator==(const Rro&) const = default;
};

// RFC 5440 section 7.11.
struct Lspa {
  static constexpr ObjectClass kClass = ObjectClass::kLspa;
  uint32_t exclude_any = 0;
  uint32_t include_any = 0;
  uint32_t include_all = 0;
  uint8_t setup_priority = 0;
  uint8_t holding_priority = 0;
  bool local_protection = false;                      // L
  bool enforce_protection = false;                    // E (RFC 9488)
  std::optional<Bytes> auto_bandwidth;                // 37: its sub-TLVs
  std::optional<SrAlgorithm> sr_algorithm;            // 66
  std::optional<PathModification> path_modification;  // 72
  UnknownTlvs unknown_tlvs;
  bool operator==(const Lspa&) const = default;
};

// RFC 5440 section 7.12.
struct Iro {
  static constexpr ObjectClass kClass = ObjectClass::kIro;
  std::vector<Subobject> subobjects;
  bool operator==(const Iro&) const = default;
};

// RFC 5440 section 7.13.
struct Svec {
  static constexpr ObjectClass kClass = ObjectClass::kSvec;
  bool link_diverse = false;
  bool node_diverse = false;
  bool srlg_diverse = false;
  bool link_direction_diverse = false;
  bool partial_path_diverse = false;
  bool domain_diverse = false;
  std::vector<uint32_t> request_ids;
  bool operator==(const Svec&) const = default;
};

// RFC 5440 section 7.14.
struct Notification {
  static constexpr ObjectClass kClass = ObjectClass::kNotification;
  NotificationCode code;
  std::optional<uint32_t> overload_duration;  // 2, in seconds
  OpenTlvs tlvs;                              // Of an Open Refresh. Unknown TLVs go here too.
  bool operator==(const Notification&) const = default;
};

// RFC 5440 section 7.15.
struct PcepError {
  static constexpr ObjectClass kClass = ObjectClass::kPcepError;
  ErrorCode code;
  std::vector<uint32_t> missing_requests;  // 3
  UnknownTlvs unknown_tlvs;
  bool operator==(const PcepError&) const = default;
};

// RFC 5440 section 7.16.
struct LoadBalancing {
  static constexpr ObjectClass kClass = ObjectClass::kLoadBalancing;
  uint8_t max_lsps = 0;
  float min_bandwidth = 0;  // Bytes a second.
  bool operator==(const LoadBalancing&) const = default;
};

// Object type 2 (RFC 8779 section 2.4).
struct GeneralizedLoadBalancing {
  static constexpr ObjectClass kClass = ObjectClass::kLoadBalancing;
  uint8_t max_lsps = 0;
  uint8_t spec_type = 0;
  Bytes spec;
  Bytes reverse_spec;
  UnknownTlvs unknown_tlvs;
  bool operator==(const GeneralizedLoadBalancing&) const = default;
};

// RFC 5440 section 7.17.
struct Close {
  static constexpr ObjectClass kClass = ObjectClass::kClose;
  CloseReason reason = CloseReason::kNoExplanation;
  UnknownTlvs unknown_tlvs;
  bool operator==(const Close&) const = default;
};

// RFC 5520 section 3.2.2.
struct PathKey {
  static constexpr ObjectClass kClass = ObjectClass::kPathKey;
  std::vector<Subobject> subobjects;
  bool operator==(const PathKey&) const = default;
};

// RFC 5521 section 2.1.1.
struct Xro {
  static constexpr ObjectClass kClass = ObjectClass::kXro;
  std::vector<Subobject> subobjects;
  bool fail = false;  // F: the LSP has failed, and its resources may be reused.
  bool operator==(const Xro&) const = default;
};

// RFC 5886 section 4.1.
struct Monitoring {
  static constexpr ObjectClass kClass = ObjectClass::kMonitoring;
  uint32_t monitoring_id = 0;
  bool liveness = false;         // L
  bool general = false;          // G
  bool processing_time = false;  // P
  bool overload = false;         // C
  bool incomplete = false;       // I
  UnknownTlvs unknown_tlvs;
  bool operator==(const Monitoring&) const = default;
};

// RFC 5886 section 4.2.
struct PccIdReq {
  static constexpr ObjectClass kClass = ObjectClass::kPccIdReq;
  Address address;
  bool operator==(const PccIdReq&) const = default;
};

// RFC 5541 section 3.1.
struct ObjectiveFunction {
  static constexpr ObjectClass kClass = ObjectClass::kObjectiveFunction;
  uint16_t code = 0;
  UnknownTlvs unknown_tlvs;
  bool operator==(const ObjectiveFunction&) const = default;
};

// RFC 5455 section 3.1.
struct ClassType {
  static constexpr ObjectClass kClass = ObjectClass::kClassType;
  uint8_t class_type = 0;
  bool operator==(const ClassType&) const = default;
};

// RFC 5557 section 5.5. All but the first are percentages.
struct GlobalConstraints {
  static constexpr ObjectClass kClass = ObjectClass::kGlobalConstraints;
  uint8_t max_hops = 0;
  uint8_t max_utilization = 0;
  uint8_t min_utilization = 0;
  uint8_t overbooking = 0;
  UnknownTlvs unknown_tlvs;
  bool operator==(const GlobalConstraints&) const = default;
};

// RFC 5886 section 4.3.
struct PceId {
  static constexpr ObjectClass kClass = ObjectClass::kPceId;
  Address address;
  bool operator==(const PceId&) const = default;
};

// RFC 5886 section 4.4, in milliseconds.
struct ProcTime {
  static constexpr ObjectClass kClass = ObjectClass::kProcTime;
  bool estimated = false;  // E
  uint32_t current = 0;
  uint32_t min = 0;
  uint32_t max = 0;
  uint32_t average = 0;
  uint32_t variance = 0;
  bool operator==(const ProcTime&) const = default;
};

// RFC 5886 section 4.5.
struct Overload {
  static constexpr ObjectClass kClass = ObjectClass::kOverload;
  uint16_t duration = 0;  // Seconds.
  bool operator==(const Overload&) const = default;
};

// RFC 8306 section 3.14.
struct UnreachDestination {
  static constexpr ObjectClass kClass = ObjectClass::kUnreachDestination;
  std::vector<Address> destinations;
  bool operator==(const UnreachDestination&) const = default;
};

// RFC 8306 section 3.2.
struct Sero {
  static constexpr ObjectClass kClass = ObjectClass::kSero;
  std::vector<Subobject> subobjects;
  bool operator==(const Sero&) const = default;
};

// RFC 8306 section 3.2.
struct Srro {
  static constexpr ObjectClass kClass = ObjectClass::kSrro;
  std::vector<Subobject> subobjects;
  bool operator==(const Srro&) const = default;
};

// RFC 8306 section 3.11.1.
struct Bnc {
  static constexpr ObjectClass kClass = ObjectClass::kBnc;
  std::vector<Subobject> subobjects;
  bool non_branch = false;  // Object type 2: nodes that must not branch.
  bool operator==(const Bnc&) const = default;
};

enum class OperationalState : uint8_t { kDown, kUp, kActive, kGoingDown, kGoingUp };

inline constexpr uint32_t kMaxPlspId = 0xFFFFF;  // Reserved, as 0 is.

// RFC 8231 section 7.3.
struct Lsp {
  static constexpr ObjectClass kClass = ObjectClass::kLsp;
  uint32_t plsp_id = 0;
  bool delegate = false;                                   // D
  bool sync = false;                                       // S
  bool remove = false;                                     // R
  bool administrative = false;                             // A
  OperationalState operational = OperationalState::kDown;  // O
  bool create = false;                                     // C (RFC 8281)
  bool p2mp = false;                                       // N (RFC 8623), like the next two
  bool fragmented = false;
  bool ero_compression = false;
  bool pce_allocation = false;                   // P (RFC 9604)
  std::optional<std::string> symbolic_name;      // 17: any bytes; see Printable()
  std::optional<LspIdentifiers> identifiers;     // 18, 19
  std::optional<LspErrorCode> error_code;        // 20
  std::optional<Bytes> rsvp_error_spec;          // 21
  std::optional<uint64_t> db_version;            // 23
  std::optional<std::string> speaker_entity_id;  // 24
  std::vector<Binding> bindings;                 // 55
  std::optional<MultipathCapability> multipath;  // 60
  std::optional<Bytes> extended_flags;           // 64
  std::optional<uint32_t> color;                 // 67
  std::optional<uint8_t> computation_priority;   // 68
  std::optional<uint8_t> explicit_null_policy;   // 69
  std::optional<Invalidation> invalidation;      // 70
  std::optional<uint32_t> cisco_binding_label;   // 65505, pre-standard
  std::vector<VendorTlv> vendor;                 // 7
  UnknownTlvs unknown_tlvs;
  bool operator==(const Lsp&) const = default;
};

// RFC 8231 section 7.2.
struct Srp {
  static constexpr ObjectClass kClass = ObjectClass::kSrp;
  uint32_t srp_id = 0;
  bool remove = false;                           // R (RFC 8281)
  bool control_request = false;                  // C (RFC 8741)
  std::optional<PathSetupType> path_setup_type;  // 28
  std::vector<VendorTlv> vendor;                 // 7
  UnknownTlvs unknown_tlvs;
  bool operator==(const Srp&) const = default;
};

// RFC 7470 section 4.
struct VendorInformation {
  static constexpr ObjectClass kClass = ObjectClass::kVendorInformation;
  uint32_t enterprise = 0;
  Bytes data;  // Padded to a multiple of four when sent.
  bool operator==(const VendorInformation&) const = default;
};

// Cisco's pre-standard stand-in for the SR Policy association.
struct CiscoPolicy {
  std::optional<uint32_t> color;
  std::optional<uint32_t> preference;
  bool operator==(const CiscoPolicy&) const = default;
};
inline constexpr uint32_t kCiscoEnterprise = 9;
// Empty unless the object is Cisco's and holds a colour or a preference.
std::optional<CiscoPolicy> ParseCiscoPolicy(const VendorInformation& object);
VendorInformation ToVendorInformation(const CiscoPolicy& policy);

// RFC 8233 section 3.2.3.
struct BandwidthUtilization {
  static constexpr ObjectClass kClass = ObjectClass::kBandwidthUtilization;
  uint8_t type = 0;  // 1: of the link. 2: of its reserved bandwidth.
  float percent = 0;
  bool operator==(const BandwidthUtilization&) const = default;
};

// RFC 8282 section 3.1.
struct InterLayer {
  static constexpr ObjectClass kClass = ObjectClass::kInterLayer;
  bool inter_layer = false;          // I
  bool multi_layer = false;          // M
  bool triggered_signaling = false;  // T
  bool operator==(const InterLayer&) const = default;
};

struct Layer {
  uint8_t encoding = 0;
  uint8_t switching_type = 0;
  bool include = false;  // I
  bool operator==(const Layer&) const = default;
};

// RFC 8282 section 3.2.
struct SwitchLayer {
  static constexpr ObjectClass kClass = ObjectClass::kSwitchLayer;
  std::vector<Layer> layers;
  bool operator==(const SwitchLayer&) const = default;
};

// RFC 8282 section 3.3.
struct ReqAdapCap {
  static constexpr ObjectClass kClass = ObjectClass::kReqAdapCap;
  uint8_t switching_capability = 0;
  uint8_t encoding = 0;
  bool operator==(const ReqAdapCap&) const = default;
};

// RFC 8282 section 3.5.
struct ServerIndication {
  static constexpr ObjectClass kClass = ObjectClass::kServerIndication;
  uint8_t switching_capability = 0;
  uint8_t encoding = 0;
  UnknownTlvs unknown_tlvs;
  bool operator==(const ServerIndication&) const = default;
};

// Object type 1 or 2, by the family of `source` (RFC 8697 section 6.1).
struct Association {
  static constexpr ObjectClass kClass = ObjectClass::kAssociation;
  uint16_t type = 0;  // See association_types.
  uint16_t id = 0;
  Address source;
  bool remove = false;                    // R
  std::optional<uint32_t> global_source;  // 30
  std::optional<SrPolicyId> policy_id;    // 31, of 8 or 20 bytes in an SR Policy association
  std::optional<Bytes> extended_id;       // 31 otherwise
  std::optional<PathProtection> path_protection;     // 38
  std::optional<Disjointness> disjointness;          // 46
  std::optional<Disjointness> disjointness_status;   // 47
  std::optional<Bytes> policy_parameters;            // 48
  std::optional<std::string> policy_name;            // 56
  std::optional<CandidatePathId> candidate_path_id;  // 57
  std::optional<std::string> candidate_path_name;    // 58
  std::optional<uint32_t> preference;                // 59
  std::optional<SrPolicyId> juniper_policy_id;  // 65507, in Juniper's association like the next two
  std::optional<CandidatePathId> juniper_candidate_path_id;  // 65508
  std::optional<uint32_t> juniper_preference;                // 65509
  std::vector<VendorTlv> vendor;                             // 7
  UnknownTlvs unknown_tlvs;
  bool operator==(const Association&) const = default;
};

// RFC 8623 section 7.2.
struct S2ls {
  static constexpr ObjectClass kClass = ObjectClass::kS2ls;
  OperationalState operational = OperationalState::kDown;
  UnknownTlvs unknown_tlvs;
  bool operator==(const S2ls&) const = default;
};

// RFC 10066 section 3.1.
struct PathAttrib {
  static constexpr ObjectClass kClass = ObjectClass::kPathAttrib;
  uint32_t path_id = 0;
  OperationalState operational = OperationalState::kDown;  // O
  bool reverse = false;                                    // R
  std::optional<uint32_t> weight;                          // 61; 1 if absent
  std::vector<OppositePath> opposite_paths;                // 63
  std::optional<uint32_t> color;                           // 67
  std::optional<ForwardClass> forward_class;               // 76
  UnknownTlvs unknown_tlvs;
  bool operator==(const PathAttrib&) const = default;
};

// An object of any other class or type.
struct UnknownObject {
  ObjectClass object_class{};
  uint8_t object_type = 0;
  Bytes body;
  bool operator==(const UnknownObject&) const = default;
};

using ObjectBody =
    std::variant<UnknownObject, Open, Rp, NoPath, EndPoints, P2mpEndPoints, GeneralizedEndPoints,
                 Bandwidth, GeneralizedBandwidth, Metric, Ero, Rro, Lspa, Iro, Svec, Notification,
                 PcepError, LoadBalancing, GeneralizedLoadBalancing, Close, PathKey, Xro,
                 Monitoring, PccIdReq, ObjectiveFunction, ClassType, GlobalConstraints, PceId,
                 ProcTime, Overload, UnreachDestination, Sero, Srro, Bnc, Lsp, Srp,
                 VendorInformation, BandwidthUtilization, InterLayer, SwitchLayer, ReqAdapCap,
                 ServerIndication, Association, S2ls, PathAttrib>;

}  // namespace pcep
