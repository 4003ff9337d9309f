# pcc-rib --file. SIGHUP rereads it, and `pcc-rib --check --file FILE` checks it.
# pcc-rib.md in the manual explains it, and rib_file.proto has every key. Quote IPv6 addresses.

router: {ipv4: 192.0.2.1, ipv6: "2001:db8::1"}

capabilities:                   # an omitted setup type is not supported
  sr_mpls: {msd: 10}
  srv6: {max_h_encaps: 6}
  rsvp_te: false
  max_paths: 8                  # segment lists per candidate path
  pce_initiated: true

policies:
  - name: gold
    color: 100
    endpoint: 192.0.2.3
    binding_sid: 15001          # or auto
    candidate_paths:
      - name: computed          # a dynamic path is delegated unless it says delegate: false
        preference: 200
        dynamic: {optimize: delay, max_delay_us: 20000, paths: 2, max_delay_difference_us: 500}
      - name: fallback          # an explicit path is not, unless it says delegate: true
        preference: 100
        segment_lists:
          - {weight: 1, segments: [16002, 16003]}

  - name: silver
    color: 200
    endpoint: "2001:db8::3"
    candidate_paths:
      - name: via-r2
        segment_lists:
          - segments: ["2001:db8:2::100", "2001:db8:3::100"]

# RSVP-TE LSPs, and SR-TE LSPs that have no colour.
lsps: []
#  - {name: to-r4, endpoint: 192.0.2.4, dynamic: {bandwidth_bps: 1e9}}

# The traffic that follows each policy, with --dataplane linux. A PCE may create the policy later.
#steering:
#  - {color: 100, endpoint: 192.0.2.3, prefixes: [198.51.100.0/24]}

#segment_routing:
#  srgb: {first: 16000, last: 23999}
#  binding_prefix: "2001:db8:1:b::/64"
#  sids:
#    - {label: 16003, nai: {node: 192.0.2.3}}

# What --dataplane memory pretends to see.
#memory:
#  delays: [{segment: 16002, delay_us: 900}]
#  unreachable: [16004]

# For --dataplane linux: first labels that are not in the kernel's MPLS table.
#kernel:
#  next_hops: [{label: 16002, via: 203.0.113.2, interface: eth0, pop: true}]
