# The network that pcc-lab-pce computes over. The agent runs on r1.
#
#        .-- r2 --.
#       /    |     \
#     r1 --- r3 --- r5 --- r6 --- r7
#       \          /
#        '-- r4 --'
nodes:
  - {name: r1, ipv4: 192.0.2.1, ipv6: "2001:db8::1", label: 16001, sid: "fc00:0:1::"}
  - {name: r2, ipv4: 192.0.2.2, ipv6: "2001:db8::2", label: 16002, sid: "fc00:0:2::"}
  - {name: r3, ipv4: 192.0.2.3, ipv6: "2001:db8::3", label: 16003, sid: "fc00:0:3::"}
  - {name: r4, ipv4: 192.0.2.4, ipv6: "2001:db8::4", label: 16004, sid: "fc00:0:4::"}
  - {name: r5, ipv4: 192.0.2.5, ipv6: "2001:db8::5", label: 16005, sid: "fc00:0:5::"}
  - {name: r6, ipv4: 192.0.2.6, ipv6: "2001:db8::6", label: 16006, sid: "fc00:0:6::",
     confidential: true}
  - {name: r7, ipv4: 192.0.2.7, ipv6: "2001:db8::7", label: 16007, sid: "fc00:0:7::"}
links:
  - {between: [r1, r2], delay_us: 1000, te: 30, bandwidth_bps: 1e9, srlgs: [7]}
  - {between: [r1, r3], delay_us: 1200, te: 20, groups: 0x1, srlgs: [7]}
  - {between: [r1, r4], delay_us: 1400, te: 10, groups: 0x3}
  - {between: [r2, r3], delay_us: 3000, igp: 50, te: 50}
  - {between: [r2, r5], delay_us: 1000}
  - {between: [r3, r5], delay_us: 1000, groups: 0x1}
  - {between: [r4, r5], delay_us: 1000, groups: 0x3}
  - {between: [r5, r6], delay_us: 500}
  - {between: [r6, r7], delay_us: 500}
