#pragma once

#include <compare>
#include <cstddef>
#include <cstdint>
#include <string>

namespace pcep {

// The Error-Type and Error-value of a PCEP-ERROR object (RFC 5440 section 7.15).
struct ErrorCode {
  uint8_t type = 0;
  uint8_t value = 0;
  friend constexpr auto operator<=>(const ErrorCode&, const ErrorCode&) = default;
};

namespace errors {
inline constexpr ErrorCode kInvalidOpen{1, 1};
inline constexpr ErrorCode kOpenWaitExpired{1, 2};
inline constexpr ErrorCode kOpenNotNegotiable{1, 3};
inline constexpr ErrorCode kOpenNegotiable{1, 4};
inline constexpr ErrorCode kSecondOpenUnacceptable{1, 5};
inline constexpr ErrorCode kProposalUnacceptable{1, 6};
inline constexpr ErrorCode kKeepWaitExpired{1, 7};
inline constexpr ErrorCode kUnsupportedVersion{1, 8};
inline constexpr ErrorCode kCapabilityNotSupported{2, 0};
inline constexpr ErrorCode kUnknownObjectClass{3, 1};
inline constexpr ErrorCode kUnknownObjectType{3, 2};
inline constexpr ErrorCode kUnsupportedObjectClass{4, 1};
inline constexpr ErrorCode kUnsupportedObjectType{4, 2};
inline constexpr ErrorCode kUnsupportedParameter{4, 4};
inline constexpr ErrorCode kUnsupportedPerformanceConstraint{4, 5};
inline constexpr ErrorCode kUnsupportedGeneralizedBandwidth{4, 6};
inline constexpr ErrorCode kUnsupportedEndpointType{4, 7};
inline constexpr ErrorCode kRpMissing{6, 1};
inline constexpr ErrorCode kRroMissing{6, 2};
inline constexpr ErrorCode kEndPointsMissing{6, 3};
inline constexpr ErrorCode kMonitoringMissing{6, 4};
inline constexpr ErrorCode kLspMissing{6, 8};
inline constexpr ErrorCode kEroMissing{6, 9};
inline constexpr ErrorCode kSrpMissing{6, 10};
inline constexpr ErrorCode kLspIdentifiersMissing{6, 11};
inline constexpr ErrorCode kDbVersionMissing{6, 12};
inline constexpr ErrorCode kDisjointnessConfigurationMissing{6, 15};
inline constexpr ErrorCode kSrPolicyTlvMissing{6, 21};
inline constexpr ErrorCode kSrPolicyAssociationMissing{6, 22};
inline constexpr ErrorCode kSynchronizedRequestMissing{7, 0};
inline constexpr ErrorCode kUnknownRequest{8, 0};
inline constexpr ErrorCode kSecondSession{9, 1};
inline constexpr ErrorCode kProcessingFlagClear{10, 1};
inline constexpr ErrorCode kBadLabelValue{10, 2};
inline constexpr ErrorCode kTooManySrSubobjects{10, 3};
inline constexpr ErrorCode kBadLabelFormat{10, 4};
inline constexpr ErrorCode kEroMixesSr{10, 5};
inline constexpr ErrorCode kSrEroSidAndNaiAbsent{10, 6};
inline constexpr ErrorCode kSrRroSidAndNaiAbsent{10, 7};
inline constexpr ErrorCode kSymbolicNameMissing{10, 8};
inline constexpr ErrorCode kMsdExceedsSessionDefault{10, 9};
inline constexpr ErrorCode kRroMixesSr{10, 10};
inline constexpr ErrorCode kMalformedObject{10, 11};
inline constexpr ErrorCode kSrCapabilityMissing{10, 12};
inline constexpr ErrorCode kUnsupportedSrNaiType{10, 13};
inline constexpr ErrorCode kUnknownSid{10, 14};
inline constexpr ErrorCode kNaiUnresolved{10, 15};
inline constexpr ErrorCode kSrgbNotFound{10, 16};
inline constexpr ErrorCode kSidIndexExceedsSrgb{10, 17};
inline constexpr ErrorCode kSrlbNotFound{10, 18};
inline constexpr ErrorCode kSidIndexExceedsSrlb{10, 19};
inline constexpr ErrorCode kInconsistentSids{10, 20};
inline constexpr ErrorCode kMsdZero{10, 21};
inline constexpr ErrorCode kSrv6CapabilityMissing{10, 34};
inline constexpr ErrorCode kSrv6RroSidAndNaiAbsent{10, 35};
inline constexpr ErrorCode kRroMixesSrv6{10, 36};
inline constexpr ErrorCode kInvalidSrv6SidStructure{10, 37};
inline constexpr ErrorCode kConflictingPathId{10, 38};
inline constexpr ErrorCode kTooManySrv6Subobjects{10, 40};
inline constexpr ErrorCode kUnsupportedSrv6NaiType{10, 41};
inline constexpr ErrorCode kSrv6EroSidAndNaiAbsent{10, 42};
inline constexpr ErrorCode kEroMixesSrv6{10, 43};
inline constexpr ErrorCode kSrPolicyCapabilityMissing{10, 44};
inline constexpr ErrorCode kUnexpectedPathAttrib{10, 45};
inline constexpr ErrorCode kP2mpNotCapable{16, 2};
inline constexpr ErrorCode kFragmentedRequestFailure{18, 1};
inline constexpr ErrorCode kLspNotDelegated{19, 1};
inline constexpr ErrorCode kUpdateWithoutStateful{19, 2};
inline constexpr ErrorCode kUnknownPlspId{19, 3};
inline constexpr ErrorCode kReportWithoutStateful{19, 5};
inline constexpr ErrorCode kInitiatedLspLimit{19, 6};
inline constexpr ErrorCode kDelegationNotRevocable{19, 7};
inline constexpr ErrorCode kNonZeroPlspId{19, 8};
inline constexpr ErrorCode kLspNotPceInitiated{19, 9};
inline constexpr ErrorCode kInitiationRateLimit{19, 10};
inline constexpr ErrorCode kP2mpUpdateNotAdvertised{19, 12};
inline constexpr ErrorCode kP2mpInitiateNotAdvertised{19, 13};
inline constexpr ErrorCode kAutoBandwidthNotAdvertised{19, 14};
inline constexpr ErrorCode kSrv6NotAdvertised{19, 19};
inline constexpr ErrorCode kNonEmptyPath{19, 21};
inline constexpr ErrorCode kInvalidColor{19, 31};
inline constexpr ErrorCode kInconsistentColor{19, 32};
inline constexpr ErrorCode kSrAlgorithmNotAdvertised{19, 33};
inline constexpr ErrorCode kUnsupportedConstraintCombination{19, 34};
inline constexpr ErrorCode kPathModificationBlocked{19, 35};
inline constexpr ErrorCode kUnsupportedMultipathCapability{19, 36};
inline constexpr ErrorCode kInvalidOppositePath{19, 37};
inline constexpr ErrorCode kLoadBalancingWithMultipath{19, 38};
inline constexpr ErrorCode kReportNotProcessed{20, 1};
inline constexpr ErrorCode kDbVersionMismatch{20, 2};
inline constexpr ErrorCode kSyncBeforeTrigger{20, 3};
inline constexpr ErrorCode kSyncTriggerNotAdvertised{20, 4};
inline constexpr ErrorCode kSyncCannotComplete{20, 5};
inline constexpr ErrorCode kInvalidDbVersion{20, 6};
inline constexpr ErrorCode kInvalidSpeakerId{20, 7};
inline constexpr ErrorCode kUnsupportedPathSetupType{21, 1};
inline constexpr ErrorCode kMismatchedPathSetupType{21, 2};
inline constexpr ErrorCode kSymbolicNameInUse{23, 1};
inline constexpr ErrorCode kSpeakerIdOnLocalLsp{23, 2};
inline constexpr ErrorCode kUnacceptableInstantiation{24, 1};
inline constexpr ErrorCode kInstantiationInternalError{24, 2};
inline constexpr ErrorCode kInstantiationSignalingError{24, 3};
inline constexpr ErrorCode kStartTlsAfterExchange{25, 1};
inline constexpr ErrorCode kStartTlsExpected{25, 2};
inline constexpr ErrorCode kTlsFailedPlainRefused{25, 3};
inline constexpr ErrorCode kTlsFailedPlainAllowed{25, 4};
inline constexpr ErrorCode kStartTlsWaitExpired{25, 5};
inline constexpr ErrorCode kAssociationTypeUnsupported{26, 1};
inline constexpr ErrorCode kAssociationTooManyLsps{26, 2};
inline constexpr ErrorCode kAssociationTooManyGroups{26, 3};
inline constexpr ErrorCode kAssociationUnknown{26, 4};
inline constexpr ErrorCode kAssociationConfigurationMismatch{26, 5};
inline constexpr ErrorCode kAssociationMismatch{26, 6};
inline constexpr ErrorCode kAssociationCannotJoin{26, 7};
inline constexpr ErrorCode kAssociationIdOutOfRange{26, 8};
inline constexpr ErrorCode kProtectionEndpointsMismatch{26, 9};
inline constexpr ErrorCode kProtectionLspExists{26, 10};
inline constexpr ErrorCode kProtectionTypeUnsupported{26, 11};
inline constexpr ErrorCode kPolicyParametersUnexpected{26, 12};
inline constexpr ErrorCode kPolicyParametersUnacceptable{26, 13};
inline constexpr ErrorCode kSrPolicyIdMismatch{26, 20};
inline constexpr ErrorCode kCandidatePathIdMismatch{26, 21};
inline constexpr ErrorCode kBindingInvalid{32, 1};
inline constexpr ErrorCode kBindingValueUnavailable{32, 2};
inline constexpr ErrorCode kBindingExhausted{32, 3};
inline constexpr ErrorCode kBindingNotRemovable{32, 4};
inline constexpr ErrorCode kBindingTypesInconsistent{32, 5};

// Defaults for drafts that have no assigned numbers yet. Peers may agree on others.
inline constexpr ErrorCode kOpenRefreshUnsupported{252, 1};
inline constexpr ErrorCode kMetricUnsupportedForSetupType{5, 255};
}  // namespace errors

// How much an error spoils.
enum class Reach : uint8_t { kSkipObject, kRefuseRequest, kCloseSession };

struct Error {
  ErrorCode code;
  Reach reach = Reach::kRefuseRequest;
  size_t offset = 0;   // From the first byte of the message.
  std::string reason;  // For the operator. Holds none of the peer's text.
  bool operator==(const Error&) const = default;
};

// The enumerations below hold any value that fits; only the assigned ones have names.

enum class CloseReason : uint8_t {
  kNoExplanation = 1,
  kDeadTimer = 2,
  kMalformedMessage = 3,
  kTooManyUnknownRequests = 4,
  kTooManyUnknownMessages = 5,
};

// The LSP-ERROR-CODE TLV (RFC 8231 section 7.3.3).
enum class LspErrorCode : uint32_t {
  kUnknown = 1,
  kLspLimit = 2,
  kTooManyPendingUpdates = 3,
  kUnacceptableParameters = 4,
  kInternal = 5,
  kAdministrativelyDown = 6,
  kPreempted = 7,
  kRsvpSignaling = 8,
  kSidVerificationFailed = 10,
};

struct NotificationCode {
  uint8_t type = 0;
  uint8_t value = 0;
  friend constexpr auto operator<=>(const NotificationCode&, const NotificationCode&) = default;
};

namespace notifications {
inline constexpr NotificationCode kPccCancelsRequests{1, 1};
inline constexpr NotificationCode kPceCancelsRequests{1, 2};
inline constexpr NotificationCode kOverloaded{2, 1};
inline constexpr NotificationCode kNoLongerOverloaded{2, 2};
inline constexpr NotificationCode kResourceLimitExceeded{4, 1};
inline constexpr NotificationCode kAutoBandwidthOverwhelmed{5, 1};
inline constexpr NotificationCode kAutoBandwidthRecovered{5, 2};
inline constexpr NotificationCode kOpenRefresh{255, 1};  // A default, not an assignment.
}  // namespace notifications

// Bits of the NO-PATH-VECTOR TLV.
namespace no_path_bits {
inline constexpr uint32_t kPceUnavailable = 0x1;
inline constexpr uint32_t kUnknownDestination = 0x2;
inline constexpr uint32_t kUnknownSource = 0x4;
inline constexpr uint32_t kPathKeyExpansionFailed = 0x10;
inline constexpr uint32_t kNoGlobalSolution = 0x40;
inline constexpr uint32_t kLeavesUnreachable = 0x80;
inline constexpr uint32_t kNoDisjointPath = 0x100000;
}  // namespace no_path_bits

// Lower-case words without the numbers, such as "unknown PLSP-ID". Never empty.
std::string Describe(ErrorCode code);
std::string Describe(CloseReason reason);
std::string Describe(LspErrorCode code);
std::string Describe(NotificationCode code);
// The set bits, separated by commas. Empty if none is set.
std::string DescribeNoPathVector(uint32_t bits);

// "19/3".
std::string ToString(ErrorCode code);
// "REASON, at byte 12 (10/11: malformed object)".
std::string ToString(const Error& error);

}  // namespace pcep
