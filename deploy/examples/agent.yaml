# pcc-agent's configuration. Only a PCE's address is required. Apart from its name, the other
# values that are set here are the defaults. configuration.md in the manual has every key.
# Check it with `pcc-agent --config FILE --check`, and apply it with `pccctl reload`.

southbound:
  listen: unix:/run/pcc-agent/api.sock
  # For monitoring, by any local user:
  # read_only_listen: unix:/run/pcc-agent/view.sock

pces:
  - name: pce1
    address: 192.0.2.100
    port: 4189
    precedence: 100         # the lowest is preferred
    keepalive: 30s
    dead_timer: 120s
    profile: auto           # by its Open; or standard, pola, opendaylight, netphony, gopcep,
                            # cisco_legacy, juniper_legacy
    # source_address: 192.0.2.1
    # md5_key_file: /etc/pcc-agent/pce1.md5
    # tls:
    #   certificate_file: /etc/pcc-agent/pcc.pem
    #   key_file: /etc/pcc-agent/pcc.key
    #   ca_file: /etc/pcc-agent/ca.pem

timers:
  redelegation: 30s         # after a session is lost, until its delegations move
  state_timeout: 60s        # after a session is lost, until paths that no PCE took over go
  rib_grace: 120s           # after the RIB is lost, until its LSPs are reported down

open_refresh:
  hold_down: 1s             # between capability changes; doubles up to max_hold_down
  max_hold_down: 60s

log:
  level: info               # debug, info, warning or error
  format: text              # or json

# metrics:
#   listen: 127.0.0.1:9189  # Prometheus; off by default
