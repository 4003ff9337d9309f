"""What gRPC, protobuf and libevent have to say goes through the log, and so cannot block."""
import fcntl
import os

import grpc
import pytest

from harness import BIN, TIMEOUT, pcep

TALKATIVE = {"GRPC_VERBOSITY": "debug", "GRPC_TRACE": "api", "EVENT_SHOW_METHOD": "1"}


def send_bad_text(agent):
    """A name that is not UTF-8, which protobuf refuses and logs."""
    with pytest.raises(grpc.RpcError) as refusal:
        agent.channel.unary_unary("/pcc.v1.Admin/ListPeers")(b"\x0a\x01\xff", TIMEOUT)
    assert refusal.value.code() == grpc.StatusCode.INVALID_ARGUMENT


def start_rib(bed, *prefix):
    return bed.start(*prefix, BIN / "pcc-rib", "--agent", bed.target,
                     "--file", bed.write("rib.yaml", bed.rib_file()), env=TALKATIVE)


def test_their_lines_are_lines_of_the_log(bed):
    for program in bed.agent(env=TALKATIVE), start_rib(bed):
        for library in "gRPC", "libevent":
            program.wait_log(f"Z warning .*{library}: ")
        assert program.stop() in (0, -15)
        assert all(line[:4].isdigit() for line in program.log.splitlines())


def test_a_client_can_make_protobuf_log(bed):
    agent = bed.agent()
    send_bad_text(agent)
    agent.wait_log("Z warning .*protobuf: .*UTF-8")


def test_a_full_pipe_holds_none_of_them_up(bed):
    fifo = bed.folder / "log"
    os.mkfifo(fifo)
    with open(fifo, "r+b", buffering=0) as pipe:
        pipe.write(bytes(fcntl.fcntl(pipe, fcntl.F_GETPIPE_SZ)))
        prefix = ["/bin/sh", "-c", f'exec "$@" 2>{fifo}', "sh"]
        pce = bed.pce()
        agent = bed.agent(pce, env=TALKATIVE, prefix=prefix)
        rib = start_rib(bed, *prefix)
        pce.wait_synced()
        send_bad_text(agent)
        assert pce.ask(pcep.initiate, "x", [16001], color=1).labels == [16001]
        assert rib.stop() == agent.stop() == 0
