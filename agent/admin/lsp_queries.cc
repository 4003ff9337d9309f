#include "agent/admin/lsp_queries.h"

#include <absl/container/btree_set.h>
#include <fmt/format.h>

#include <algorithm>
#include <tuple>

#include "agent/translate/lsp_api.h"

namespace pcc {
namespace {

// A page ends at whichever of these limits comes first.
constexpr size_t kRowsPerPage = 256;
constexpr size_t kIdsPerPage = 4096;
constexpr size_t kPageBytes = 1 << 20;

v1::OperState ShownOper(const Lsp& lsp) {
  return lsp.misfit == Misfit::kNone ? lsp.state.oper : v1::OPER_STATE_DOWN;
}

void WriteLspInfo(const LspSource& source, const Lsp& lsp, v1::LspInfo& info) {
  v1::Lsp& out = *info.mutable_lsp();
  WriteDefinition(lsp, out);
  out.set_admin_down(lsp.admin_down());
  v1::LspState& state = *out.mutable_state();
  WriteState(lsp.state, state);
  state.set_oper(ShownOper(lsp));
  if (lsp.misfit != Misfit::kNone) state.set_error(v1::LSP_ERROR_UNACCEPTABLE_PARAMETERS);
  if (!lsp.up()) state.set_reason(source.explanations.WhyDown(lsp));
  info.set_plsp_id(lsp.id);
  if (lsp.delegation.delegated()) info.set_delegated_to(source.pces.NameOf(lsp.owner()));
  if (lsp.supplier != kNoPeer) info.set_supplied_by(source.pces.NameOf(lsp.supplier));
  info.set_orphan(lsp.delegation.orphan());
  info.set_delegation(source.explanations.OfDelegation(lsp));
  info.set_route_search(source.explanations.OfRouteSearch(lsp));
  info.set_delay_difference_exceeded(lsp.delay_difference_exceeded);
  if (!lsp.notes) return;
  info.set_last_error(lsp.notes->last_error);
  info.mutable_computed()->Add(lsp.notes->computed.begin(), lsp.notes->computed.end());
  info.mutable_unmet()->Add(lsp.notes->unmet.begin(), lsp.notes->unmet.end());
  if (const auto delay = lsp.notes->delay_over_bound_us) info.set_delay_over_bound_us(*delay);
  if (lsp.notes->delay_difference_us) info.set_delay_difference_us(*lsp.notes->delay_difference_us);
}

class LspFilter {
 public:
  static Outcome<LspFilter> From(const LspSource& source, const v1::ListLspsRequest& request) {
    LspFilter filter;
    filter.request_ = request;
    if (!request.endpoint().empty()) {
      const auto endpoint = ParseAddressField("endpoint", request.endpoint());
      if (!endpoint) return Fail(Failure::kInvalidArgument, "endpoint: " + endpoint.error().reason);
      filter.endpoint_ = *endpoint;
    }
    if (!request.delegated_to().empty() && source.pces.Find(request.delegated_to()) == nullptr) {
      return NoSuchPce(request.delegated_to());
    }
    return filter;
  }

  bool Matches(const LspSource& source, const Lsp* lsp) const {
    if (lsp == nullptr || lsp->rib.provisional) return false;
    const v1::ListLspsRequest& r = request_;
    const LspIdentity& identity = lsp->identity;
    return (r.name().empty() || lsp->name().contains(r.name()) ||
            CandidateAttributesOf(*lsp).policy_name.contains(r.name())) &&
           (!r.has_color() || identity.color == r.color()) &&
           (!endpoint_.is_set() || identity.endpoint == endpoint_) &&
           (r.oper() == v1::OPER_STATE_UNSPECIFIED || r.oper() == ShownOper(*lsp) ||
            (r.oper() == v1::OPER_STATE_UP && lsp->up())) &&
           (r.setup_type() == v1::SETUP_TYPE_UNSPECIFIED ||
            r.setup_type() == identity.setup_type) &&
           (r.delegated_to().empty() || source.pces.NameOf(lsp->owner()) == r.delegated_to()) &&
           (!r.has_pce_initiated() || r.pce_initiated() == lsp->initiated());
  }

 private:
  v1::ListLspsRequest request_;
  pcep::Address endpoint_;
};

// The table has no index by policy, so this sorts the candidate paths first, a slice at a time.
class PolicyPager {
 public:
  PolicyPager(const LspSource& source, LspFilter filter)
      : source_(source), filter_(std::move(filter)) {}

  bool operator()(v1::ListPoliciesResponse& page) {
    if (cursor_ < source_.table.end() && !sorted_) {
      for (const PlspId end = cursor_ + kIdsPerPage; cursor_ < end; ++cursor_) {
        const Lsp* lsp = source_.table.Find(cursor_);
        if (filter_.Matches(source_, lsp) && lsp->identity.candidate) rows_.insert(RowOf(*lsp));
      }
      return true;
    }
    sorted_ = true;
    v1::PolicyInfo* policy = nullptr;
    Row last;
    for (size_t rows = 0; !rows_.empty(); ++rows, rows_.erase(rows_.begin())) {
      const Row& row = *rows_.begin();
      if (policy == nullptr || row.color != last.color || row.endpoint != last.endpoint) {
        if (rows >= kRowsPerPage) break;
        policy = nullptr;
      }
      const Lsp* lsp = source_.table.Find(row.id);
      if (lsp == nullptr || lsp->serial != row.serial) continue;
      if (policy == nullptr) policy = page.add_policies();
      last = row;
      AddCandidate(*lsp, *policy);
    }
    return !rows_.empty();
  }

 private:
  struct Row {
    uint32_t color = 0;
    pcep::Address endpoint;
    // So that the highest preference sorts first.
    uint32_t inverted_preference = 0;
    PlspId id = 0;
    uint32_t serial = 0;
    auto operator<=>(const Row&) const = default;
  };

  static Row RowOf(const Lsp& lsp) {
    return {*lsp.identity.color, lsp.identity.endpoint, ~CandidateAttributesOf(lsp).preference,
            lsp.id, lsp.serial};
  }

  void AddCandidate(const Lsp& lsp, v1::PolicyInfo& policy) const {
    policy.set_color(*lsp.identity.color);
    policy.set_endpoint(lsp.identity.endpoint.ToString());
    if (policy.name().empty()) policy.set_name(std::string(CandidateAttributesOf(lsp).policy_name));
    if (ShownOper(lsp) == v1::OPER_STATE_ACTIVE) policy.set_active(std::string(lsp.name()));
    WriteLspInfo(source_, lsp, *policy.add_candidate_paths());
  }

  LspSource source_;
  LspFilter filter_;
  PlspId cursor_ = 1;
  bool sorted_ = false;
  absl::btree_set<Row> rows_;
};

}  // namespace

Outcome<v1::LspInfo> DescribeLsp(const LspSource& source, const v1::GetLspRequest& request) {
  const Lsp* lsp = request.has_plsp_id() ? source.table.Find(request.plsp_id())
                                         : source.table.Find(request.name());
  if (lsp == nullptr || lsp->rib.provisional) {
    if (!request.has_plsp_id()) return NoSuchLsp(request.name());
    return Fail(Failure::kNotFound, fmt::format("no LSP has PLSP-ID {}", request.plsp_id()));
  }
  v1::LspInfo info;
  WriteLspInfo(source, *lsp, info);
  return info;
}

Outcome<Pager<v1::ListLspsResponse>> PageLsps(const LspSource& source,
                                              const v1::ListLspsRequest& request) {
  auto filter = LspFilter::From(source, request);
  if (!filter) return std::unexpected(filter.error());
  return [source, filter = std::move(*filter),
          cursor = PlspId{1}](v1::ListLspsResponse& page) mutable {
    size_t bytes = 0;
    for (const PlspId end = cursor + kIdsPerPage; cursor < end; ++cursor) {
      if (static_cast<size_t>(page.lsps_size()) == kRowsPerPage || bytes >= kPageBytes) break;
      const Lsp* lsp = source.table.Find(cursor);
      if (!filter.Matches(source, lsp)) continue;
      v1::LspInfo& info = *page.add_lsps();
      WriteLspInfo(source, *lsp, info);
      bytes += info.ByteSizeLong();
    }
    return cursor < source.table.end();
  };
}

Outcome<Pager<v1::ListPoliciesResponse>> PagePolicies(const LspSource& source,
                                                      const v1::ListLspsRequest& request) {
  auto filter = LspFilter::From(source, request);
  if (!filter) return std::unexpected(filter.error());
  return PolicyPager(source, std::move(*filter));
}

}  // namespace pcc
