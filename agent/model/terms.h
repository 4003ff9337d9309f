// The terms of an LSP: what a PCE set besides the paths.
//
// An update is read as the attributes that the PCE wants, and TermsFor keeps only where those
// differ from the intent. LayOver is the one place where the two layers meet again. Since terms
// hold no copy of the intent, the operator's changes show through, and taking a term away restores
// what is configured.
#pragma once

#include "agent/model/attributes.h"
#include "agent/model/lsp.h"
#include "agent/model/negotiated.h"

namespace pcc {

// The constraints, groups and candidate path that `terms` and the LSP's intent make together.
Attributes LayOver(const Lsp& lsp, const Terms& terms);
// The reverse of LayOver: the terms that turn the intent into `wanted`. A configured bound stays,
// whatever `wanted` makes of it.
Terms TermsFor(const Lsp& lsp, const Attributes& wanted);

// What outlasts an update that does not repeat it: groups (RFC 8697 section 6.3.1) and standard
// binding SIDs (RFC 9604 section 5). All else is replaced whole (RFC 8231 section 6.2).
Terms LastingTerms(const Terms& terms);
bool AllTermsLast(const Terms& terms);

// Drops the terms for each part of the intent that the operator has changed since they were set.
void DropOutdatedTerms(const Lsp& lsp, Terms& terms);
// Drops the terms that need a capability which `capabilities` lacks.
void DropUnsupportedTerms(const Lsp& lsp, const Negotiated& capabilities, Terms& terms);
// Drops the constraints and groups. What forwarding depends on lasts as long as the route does.
void DropComputationTerms(Terms& terms);
// Whether terms that the RIB acts on are in `before` and gone from `after`: constraints, the policy
// group, or attributes of the candidate path. The RIB must then be sent those now in force.
bool ConcernsTheRib(const Terms& before, const Terms& after);

// Digests of parts of the intent, by which a later change to them is noticed.
uint32_t ConstraintsDigest(const Lsp& lsp);
uint32_t GroupsDigest(const Lsp& lsp);

// The terms, less those that are outdated, with the attributes that they put in force.
LspTerms PutInForce(const Lsp& lsp, const SharedTerms& said, Pools& pools);

}  // namespace pcc
