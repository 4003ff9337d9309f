specification: RFC 10066
text: The published RFC, not a draft of it, without errata
rows:
- section: "3.1"
  duty: Put a PATH-ATTRIB before each of a report's several EROs and RROs
  test: test_multipath.py::test_each_path_of_a_report_follows_its_path_attrib
- section: "3.1"
  duty: Send PATH-ATTRIB's unassigned flags as zero
  test: test_reserved_bits.py::test_sent_as_zero[path-attrib]
- section: "3.1"
  duty: Ignore PATH-ATTRIB's unassigned flags
  test: test_reserved_bits.py::test_ignored_in_an_update[path-attrib]
- section: "3.3"
  duty: Send a weight with length 4
  test: test_multipath.py::test_each_path_of_a_report_follows_its_path_attrib
- section: "3.4"
  duty: Send an opposite path with length 8, and zero reserved and unassigned bits
  not_offered: opposite-paths
- section: "3.4"
  duty: Ignore an opposite path's reserved and unassigned bits
  not_offered: opposite-paths
- section: "3.4"
  duty: Send no opposite path with ID 0, and none for a path that has none
  not_offered: opposite-paths
- section: "3.4"
  duty: Answer an opposite path with ID 0 with 19/37
  test: test_multipath.py::test_bad_paths_are_refused[opposite-path-0]
- section: "3.5"
  duty: Use the first colour in a PATH-ATTRIB and ignore the others
  not_offered: composite-paths
- section: "3.5"
  duty: Send an empty ERO for each part of a composite path
  not_offered: composite-paths
- section: "3.5"
  duty: Answer a composite path whose ERO is not empty with 19/21
  test: test_multipath.py::test_bad_paths_are_refused[composite-with-hops]
- section: "3.5.1"
  duty: Send a forwarding class with length 4 and zero unassigned bits
  not_offered: per-flow-paths
- section: "3.5.1"
  duty: Ignore a forwarding class's unassigned bits
  not_offered: per-flow-paths
- section: "4.1.1"
  duty: Send MULTIPATH-CAP with length 4 and zero unassigned flags
  test: test_opens.py::test_each_capability_is_advertised_once
- section: "4.1.1"
  duty: Ignore MULTIPATH-CAP's unassigned flags
  test: test_reserved_bits.py::test_ignored_in_an_open[multipath-capability]
- section: "4.1.1"
  duty: Set both C and F to offer per-flow paths
  not_offered: per-flow-paths
- section: "4.1.1"
  duty: Answer more paths than were advertised with 19/36
  test: test_multipath.py::test_bad_paths_are_refused[too-many]
- section: "4.1.1"
  duty: Put MULTIPATH-CAP in an LSP object only if both Opens have it
  test: test_multipath.py::test_only_a_pce_with_multipath_sees_the_capability_in_an_lsp
- section: "4.1.1"
  duty: Answer a PATH-ATTRIB that was not negotiated with 10/45
  test: test_multipath.py::test_bad_paths_are_refused[not-negotiated]
- section: "4.1.1"
  duty: Answer a TLV in PATH-ATTRIB whose flag was not negotiated with 19/36
  test:
  - test_multipath.py::test_bad_paths_are_refused[weight]
  - test_multipath.py::test_bad_paths_are_refused[opposite-path]
  - test_multipath.py::test_bad_paths_are_refused[forwarding-class]
- section: "4.2"
  duty: Keep Path IDs unique across an LSP's forward and reverse paths
  test: test_routes.py::test_a_route_that_the_wire_forbids_is_rejected_from_the_rib[path-id-twice]
- section: "4.2"
  duty: Answer a duplicate Path ID other than 0 with 10/38
  test: test_multipath.py::test_bad_paths_are_refused[path-id-twice]
- section: "4.3"
  duty: Give weight 1 to a path without one
  test: test_multipath.py::test_a_path_without_a_weight_has_weight_1
- section: "4.4"
  duty: Send opposite paths that name each other and differ in R
  not_offered: opposite-paths
- section: "4.4"
  duty: Answer opposite paths that are one-sided or alike in R with 19/37
  not_offered: opposite-paths
- section: "5"
  duty: Put a PATH-ATTRIB before each of a request's several RROs
  test: test_requests.py::test_each_route_of_a_reoptimisation_follows_its_path_attrib
- section: "5"
  duty: Never put LOAD-BALANCING and MULTIPATH-CAP in one request
  test: test_requests.py::test_a_forbidden_request_is_not_sent[load-balancing-and-multipath]
- section: "5"
  duty: Give the same errors for a PCRep's PATH-ATTRIB that was not negotiated
  test:
  - test_requests.py::test_a_bad_reply_gets_its_error[multipath-not-negotiated]
  - test_requests.py::test_a_bad_reply_gets_its_error[weight-not-negotiated]
