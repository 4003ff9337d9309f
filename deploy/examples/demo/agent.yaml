# pcc-agent --config. The demo works on a copy, with a socket and a port of its own.
southbound:
  listen: unix:/run/pcc-agent/api.sock
pces:
  - name: lab
    address: 127.0.0.1
    port: 4189
