# pcc-rib --file, for router r1 of topology.yaml. The demo works on a copy.
router: {ipv4: 192.0.2.1, ipv6: "2001:db8::1"}
capabilities:
  sr_mpls: {msd: 6}
  srv6: {max_h_encaps: 6}
  rsvp_te: true
  max_paths: 8
  pce_initiated: true
policies:
  - name: gold
    color: 100
    endpoint: 192.0.2.5
    binding_sid: 30001
    candidate_paths:
      - name: computed
        preference: 200
        dynamic: {optimize: delay, max_delay_us: 20000}
      - name: fallback
        preference: 100
        segment_lists:
          - segments: [16004, 16005]
  - name: storage
    color: 200
    endpoint: 192.0.2.5
    candidate_paths:
      - name: balanced
        dynamic: {optimize: delay, paths: 2, max_delay_difference_us: 300}
# Stands in for the delays that a real router would measure.
memory:
  delays:
    - {segments: [16002, 16005], delay_us: 2000}
    - {segments: [16003, 16005], delay_us: 2200}
    - {segments: [16004, 16005], delay_us: 2400}
